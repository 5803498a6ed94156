#pragma once

// The constants that decide what is told, each with what it buys. They were set on real and
// simulated series; docs/accuracy.md says how to measure a change.
// Lengths are in observations. "Noise" is the mean distance between neighbouring values.

namespace breakwatch::tuning {

// ---- Tails (rarity/peaks.h)

// Tails are exponential in this power of a statistic. Those of medians are lighter than those of
// single values. Higher finds more in a young series, and too much in a heavy-tailed one.
inline constexpr double kValuePower = 0.5;
inline constexpr double kMedianPower = 0.75;
// The prior counts for so many peaks, with this mean excess over the threshold.
inline constexpr double kPriorPeaks = 8;
inline constexpr double kPriorExcess = 0.18;
// Three times the record is then a hundred times as rare as the record.
inline constexpr double kRecordRate = 6.5;
inline constexpr double kMemory = 20000;  // No record counts for a longer past.
inline constexpr double kFade = 100000;   // Peaks fall to a third, so that a series can calm down.

// ---- What is learnt from an incident (rarity/peaks.h, rarity/channel.h)

// A peak beyond so many times the record is learnt as an eighth of itself, or as the record. So the
// tenth outage is told like the first.
inline constexpr double kOrdinaryRecord = 1.5;
inline constexpr double kLeastLearnt = 8;
// Each such peak within this memory raises the next one's logarithm by so much. So a spike that
// comes every hour is soon a habit.
inline constexpr double kHeatMemory = 1000;
inline constexpr double kClimb = 0.3;
inline constexpr double kOften = 3;  // What so many peaks exceed is no surprise in its size.
inline constexpr double kHabitEvery = 2000;  // Shocks that come more seldom are no habit.

// ---- Channels (rarity/channels.h)

// The share of the false alarms for each side of a channel. They add up to more than 1, since the
// channels often fire together and seldom all have a say.
inline constexpr double kValueShare = 0.3;     // Of the shock, and of the distance from the centre.
inline constexpr double kStayShare = 0.25;     // Of a stay of 16 values. Longer ones get less.
inline constexpr double kMinorShare = 0.02;    // Of a stay of four.
inline constexpr double kSpreadShare = 0.005;  // Of the roughness.
inline constexpr double kStepShare = 0.05;     // Of a clean step.
inline constexpr double kUsualMemory = 600;    // The usual move follows so many observations.
// A move must be so many usual ones to be rare, and counts for no more towards what is usual.
inline constexpr double kLargestUsual = 5;
inline constexpr double kStay = 0.75;      // The say of a window's least block. 1 is too fragile.
inline constexpr double kOverNoise = 1.5;  // In noise. Keeps series of a few distinct values quiet.
inline constexpr double kShockMemory = 80;  // Of the shocks' root mean square.
// Far beyond the record, a shock of z is as rare as (z / this)^3 after a calm, so 6.5 comes once in
// a thousand. A stay of z usual ones is as rare as (z / (4 * this))^8.
inline constexpr double kPriorScale = 0.65;
inline constexpr double kInSample = 2;  // How much a cycle flatters the values that it has learnt.

// A creep must be so many times its scatter, plus one for each power of ten in the budget.
inline constexpr double kCreep = 3;

// ---- What a past bears out (rarity/credible.h, rarity/overrun.h)

// A move of twice the recent range can be eight times as rare as one within it.
inline constexpr double kRangePower = 3;
// Each incident within a budget, and each within the last few dozen values, raises the bar by
// these factors. The bound is well below that of a critical incident.
inline constexpr double kPerOverrun = 1.3;
inline constexpr double kPerFlap = 4;
inline constexpr double kMostOverrun = 30;

// ---- Charts (rarity/dispersion.h, monitor/regime_tracker.h)

// The log likelihood ratio that a true model seldom passes in 32 values, and what a wild value
// counts as.
inline constexpr double kCalmPeak = 4.2;
inline constexpr double kWildPeak = 10;
// What is measured many times a day seldom obeys a model, so there it starts in some doubt.
inline constexpr double kPriorCubes = 1.4;
inline constexpr double kChartMemory = 6000;  // So that a series that has calmed is believed again.
// A model whose wild limit is wider, in shocks, has heavy tails, and its charts must show more.
inline constexpr double kLightTails = 6;
inline constexpr double kHeavyBar = 1.4;
inline constexpr double kLeniency = 0.2;    // The power of the budget by which they may show less.
inline constexpr double kRestless = 1.2;    // Beyond this bar a model vouches for no break.
inline constexpr double kJumpEvidence = 2;  // What three wild values count as, in thresholds.
// In a series that comes weekly or less often, a change of longer ago is adopted without a word.
inline constexpr int kOldestNews = 48;
inline constexpr double kScoreShare = 0.4;  // Of the false alarms, for the regressors' scores.
inline constexpr double kStaleModel = 128;  // A chart so long past its threshold brings a refit.

// ---- How an incident goes on (monitor/departure.h)

// A departure is a break once it has lasted so long, or for the shortest wait if a model vouches
// for it. Shorter takes more bursts for breaks.
inline constexpr int kLasting = 16;
inline constexpr int kShortestWait = 3;
// A spread must last so long, and any change that so many values leave in doubt is none.
inline constexpr int kLongestTrial = 64;
inline constexpr double kBack = 4;  // The fewest values that show that it is over.
// More are needed for a small one: so many times the noise over its size, squared.
inline constexpr double kLook = 8;
// What is left of it must be within so many usual moves, or this share of its size.
inline constexpr double kOrdinary = 3;
inline constexpr double kBackShare = 0.1;
inline constexpr double kOvershoot = 1.5;  // A way back that goes further is a fresh surprise.

// ---- The calendar (calendar/)

// The least weight of a new visit to a slot. Higher follows a drifting cycle, and its noise too.
inline constexpr double kShortGain = 0.14;
inline constexpr double kLongGain = 0.35;
inline constexpr double kLevelCycles = 0.8;    // The level follows over so many days.
inline constexpr double kLargestSurprise = 3;  // In spreads: a holiday must not echo next week.
inline constexpr double kLeastSpreadShare = 0.035;  // No slot is taken for wholly free of noise.
// A cycle must leave less than this share of the swings, and less yet while two days are all it
// has.
inline constexpr double kCycleAdvantage = 0.82;
inline constexpr double kEarlyCycleAdvantage = 0.75;
// No cycle is known better than to this share of its effect.
inline constexpr double kCycleGrain = 0.002;
// So much evidence, in Wald's statistic, gives a cycle another size.
inline constexpr double kCycleEvidence = 12;
inline constexpr double kIdleSpread = 10;  // Of the values in hours that mostly have zeros.
// A clock that has moved must leave less than this share of the errors, for a day.
inline constexpr double kClockAdvantage = 0.6;

}  // namespace breakwatch::tuning
