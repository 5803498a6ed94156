#pragma once

// The constants that decide what is announced, each with what it buys. They were set on real
// series and checked on simulated ones; docs/accuracy.md says how to measure a change to them.
// Lengths are in observations. "Noise" is the mean distance between neighbouring values.

namespace breakwatch::tuning {

// ---- How large a move must be (steps/move_finder.h, steps/time_scale.h)

// Times the series' mean move. Lower finds smaller steps, and more of a wandering series' turns.
inline constexpr double kUsualMoves = 5.3;
inline constexpr double kUsualSlope = -0.17;  // Long blocks need less: their moves are more alike.
inline constexpr double kUsualJumps = 8;  // In noise. Keeps ordinary heavy tails from being jumps.
// Times its second and third largest past moves, so that what it has done before is no news.
inline constexpr double kOverSecondRecord = 1.1;
inline constexpr double kOverThirdRecord = 1.3;
inline constexpr double kMemory = 14000;       // Records fade over this, so a series can calm down.
inline constexpr double kUsualWindows = 30;    // The mean move follows so many windows.
inline constexpr double kLargestLearnt = 6.4;  // In mean moves: one freak must not deafen.
// A short past understates what a series can do. These raise every bar by 1 / (their count).
inline constexpr double kFewWindows = 3;
inline constexpr double kFewObservations = 48;
// A floor, in noise, for series of ties whose medians never move. It falls with the block's length.
inline constexpr double kOverNoise = 3;
inline constexpr double kNoisePower = 0.37;
inline constexpr double kNoiseMemory = 300;
inline constexpr double kLargestNoise = 10;  // Spikes count for no more than this in the noise.
// The share of the old values' reach that a move must clear; all of it would miss bursty series.
inline constexpr double kOldEdge = 0.6;
inline constexpr double kEdgeShare = 0.5;  // The median must follow a floor or ceiling so far.
inline constexpr double kJumpShareOfGap = 0.37;  // So much must come in one bound, to be a jump.
// A young series has no habits yet. A jump counts if it clears all its past by this share of its
// range.
inline constexpr double kOverRange = 0.55;
inline constexpr double kNarrowRange = 10;  // In noise. A wider range wanders, and needs more.
inline constexpr double kOverSpread =
    0.5;  // No bar is below this share of a calendar slot's spread.
// Bars grow by this share for each tenfold of false_alarm_every.
inline constexpr double kStrictnessPerDecade = 0.1;

// ---- How long it must last (steps/step_detector.h, steps/habits.h)

inline constexpr double kStays = 0.55;        // The share of a move that must remain.
inline constexpr double kLongestWait = 73;    // However restless the series.
inline constexpr double kWaitPerDecade = 25;  // For each tenfold of false_alarm_every.
// And on top of the longest wait, for each beyond a million: so rare a false alarm is asked of fast
// series, whose bursts last many observations.
inline constexpr double kWaitPerFurtherDecade = 50;
inline constexpr double kYoungWait = 9300;       // Over its age: a first burst must not be a step.
inline constexpr double kYoungWaitPower = 0.16;  // Larger moves wait less.
inline constexpr double kUnheardWait = 5.1;  // All that a jump clear of a young series' past waits.
inline constexpr double kWaitAfterStep = 13;  // A series that has just stepped often steps back.
// In its own noise over the root of its age, so that a burst of noise is no step.
inline constexpr double kOverOwnNoise = 7.3;
inline constexpr double kOvertakes = 2;  // A jump so much larger replaces the move that waits.
// Times the longest excursion of that size, and times the third longest.
inline constexpr double kOverLongest = 1.1;
inline constexpr double kOverThird = 3.3;
inline constexpr double kWaitAfterSpike = 8;  // Where there are spikes, longer bursts follow.
inline constexpr double kSpike = 6;           // In noise.
inline constexpr double kNotable = 2.9;  // In mean moves: smaller excursions slow nothing down.
inline constexpr double kLeastExcursion =
    2.5;  // In noise. Keeps the delay on old, calm series short.
// An excursion casts doubt on moves larger than itself, the more so the further it stood out.
inline constexpr double kReach = 7;
inline constexpr double kMostReach = 12;
inline constexpr double kExcursionMemory = 8000;
// A move beyond so many times the series' furthest waits less, by this power of the excess, down to
// this wait. A steeper fall announces outages sooner, and more of a host's first large bursts.
inline constexpr double kOverExtreme = 1.25;
inline constexpr double kExtremePower = 3;
inline constexpr double kExtremeWait = 15;
// A burst counts as so many times its size, since the next one may well be higher.
inline constexpr double kBurstExtreme = 3;
inline constexpr double kExtremeMemory = 4 * kMemory;
// The share of an excursion that becomes a record, for jumps too if it has lasted so long.
inline constexpr double kExcursionRecord = 0.35;
inline constexpr double kJumpLength = 10;
// A step that is undone so soon was a mistake, and this share of it becomes a record.
inline constexpr double kUndoneWithin = 930;
inline constexpr double kUndoneRecord = 0.8;
// The end of a burst is no step: the old level must have held for this many waits, at this share
// of the move.
inline constexpr double kHeldBefore = 2.1;
inline constexpr double kHeldShare = 0.61;
inline constexpr double kExplained = 0.4;  // A cycle that leaves less of a step foresaw it.
// After so many visits to each, switching between two levels is habit.
inline constexpr int kKnownVisits = 3;

// ---- The spread (steps/spread_watch.h)

inline constexpr double kOverSpreadRange = 1.5;   // Keeps clustered volatility quiet.
inline constexpr double kYoungSpread = 300;       // Over its age: a short past shows little range.
inline constexpr double kLeastSpreadRatio = 1.9;  // Keeps a spread that grows with the level quiet.
inline constexpr double kRareEventTies = 0.3;     // With more, a silence is no frozen sensor.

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
// A clock that has moved must leave less than this share of the errors, for so many days.
inline constexpr double kClockAdvantage = 0.6;
inline constexpr double kClockDays = 0.75;

// ---- How far the model is doubted (monitor/credit.h). The unit of doubt is one idle alarm.

inline constexpr double kStrike =
    0.4;  // A young series' alarm, so that short ones can break often.
inline constexpr double kMisfit = 1.1;        // An alarm that another model explained.
inline constexpr double kMostStrikes = 12;    // So that a series that has calmed is believed again.
inline constexpr double kBorneOut = 0.9;      // What a break that lasts gives back,
inline constexpr double kPlainEvidence = 15;  // if it has so many standard errors.
// Doubt wanes by so many alarms for each that the budget allows, or in so many years.
inline constexpr double kForgiveness = 6;
inline constexpr double kYearsToForgive = 2;
inline constexpr double kLeastWariness = 0.25;  // What a strike counts under a generous budget.
// Thirty observations cannot show every lag, a faint trend or clustered volatility.
inline constexpr double kYoungDoubt = 1.1;
inline constexpr double kYoungModel = 400;
// Monthly and slower series are young for all their lives, and the Nile's break must be found.
inline constexpr double kSlowYoungDoubt = 0.45;
inline constexpr double kWeekDoubt = 0.6;   // For a series that has yet to see a whole week.
inline constexpr double kTailDoubt = 0.23;  // For a young one with heavy tails, which often bursts.
inline constexpr double kClusterDoubt = 1.3;   // Keeps GARCH and the markets near the budget.
inline constexpr double kCalendarDoubt = 0.5;  // A day's profile is never quite the last one's.
// For each doubling of the range of the series' spread beyond that of steady noise.
inline constexpr double kRangeDoubt = 1.4;
inline constexpr double kSteadyRange = 1.7;
inline constexpr double kJumpDoubt =
    1.3;  // The most for a jump off a curve, or none would be found.

// A model with so many strikes and no hearing rests, the longer the more it is doubted. That buys
// speed.
inline constexpr double kStrikesToRest = 1.5;
inline constexpr double kRest = 600;
inline constexpr double kLongestRest = 2000;

// ---- What a doubted finding must show (monitor/credit.h)

inline constexpr double kFreeDoubt = 0.14;  // Up to this an alarm is announced as it is raised.
// Beyond these only the series' own past decides. They shrink with each tenfold of the budget.
inline constexpr double kMostDoubt = 2.9;
inline constexpr double kMostVarianceDoubt = 1.2;
inline constexpr double kDoubtPerDecade = 0.5;
// In standard errors: this share of what an alarm has, and more for each unit of doubt.
inline constexpr double kAlarmEvidence = 0.9;
inline constexpr double kEvidencePerDoubt = 2;
inline constexpr double kVarianceEvidencePerDoubt = 12;
// But never more than this, or for a spread that has stayed away for long, than this.
inline constexpr double kMostEvidence = 19;
inline constexpr double kLastingEvidence = 9;
inline constexpr double kSlightDoubt = 0.65;  // In shocks. Smaller shifts are mostly slow wander.
// Beyond this doubt a shift counts for no more than so many times its size in the series' own
// moves.
inline constexpr double kOwnDoubt = 1;
inline constexpr double kOwnEvidence = 2;
inline constexpr double kWaitPerDoubt = 9.2;     // Beyond the first unit, so that bursts can end.
inline constexpr double kLongestFollowed = 150;  // A finding that is in doubt so long is dropped.

// ---- When the model may answer for a step that the level watch sees (monitor/arbiter.h)

// Only with so few strikes, and a spread that is no more persistent than this.
inline constexpr double kTrustedStrikes = 0.9;
inline constexpr double kSteadyPersistence = 0.19;
inline constexpr double kObviousStep = 5.2;  // In noise. Smaller ones are the charts' to find.
// A series whose moves are this many times its noise wanders, and may take shocks of this size.
inline constexpr double kWanders = 0.7;
inline constexpr double kLargestShock = 33;

// ---- When the level watch dozes, which buys speed on well-behaved series (monitor/level_watch.h)

inline constexpr double kAgeToDoze = 500;   // By then it knows the series' usual moves.
inline constexpr int kLongestDoze = 4000;   // Then it looks again, in case they have drifted.
inline constexpr double kLightTails = 5.5;  // In shocks. Any larger one must be wild to the model.

}  // namespace breakwatch::tuning
