#pragma once

// The constants that decide what is announced, each with what it buys. They were set on real
// series and checked on simulated ones; docs/accuracy.md says how to measure a change to them.
// Lengths are in observations. "Noise" is the mean distance between neighbouring values.

namespace breakwatch::tuning {

// ---- How large a move must be (steps/move_finder.h)

// Times the series' mean move. Lower finds smaller steps, and more of a wandering series' turns.
inline constexpr double kUsualMoves = 5.3;
inline constexpr double kUsualSlope = -0.17;  // Long blocks need less: their moves are more alike.
inline constexpr double kUsualJumps = 8;  // In noise. Keeps ordinary heavy tails from being jumps.
// Times its three largest past moves, so that what it has done before is no news.
inline constexpr double kOverRecord0 = 0.58;
inline constexpr double kOverRecord1 = 1.1;
inline constexpr double kOverRecord2 = 1.3;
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
// A young series has no habits yet. A jump clear of all its past, by this share of its range,
// counts.
inline constexpr double kOverRange = 0.55;
inline constexpr double kNarrowRange = 10;  // In noise. A wider range wanders, and needs more.
// How far a noisy slot of the calendar raises the bar, so that rush hours do not deafen the night.
inline constexpr double kSpreadPower = 0.5;
inline constexpr double kOverSpread = 0.5;
inline constexpr double kForgiven = 0.5;
// Bars and waits grow by this for each tenfold of false_alarm_every.
inline constexpr double kStrictnessPerDecade = 0.1;

// ---- How long it must last (steps/step_detector.h, steps/habits.h)

inline constexpr double kStays = 0.55;      // The share of a move that must remain.
inline constexpr double kLongestWait = 73;  // No answer takes longer, however restless the series.
inline constexpr double kYoungWait = 9300;  // Over its age: a first burst must not be a step.
inline constexpr double kYoungWaitPower = 0.16;  // Larger moves wait less.
inline constexpr double kWaitAfterStep = 13;     // A series that has just stepped often steps back.
inline constexpr double kOverLongest = 1.1;      // Times the longest excursion of that size,
inline constexpr double kOverSecond = 2.3;       // and times the second longest.
inline constexpr double kWaitAfterSpike = 8;     // Where there are spikes, longer bursts follow.
inline constexpr double kSpike = 6;              // In noise.
inline constexpr double kNotable = 2.9;  // In mean moves: smaller excursions slow nothing down.
// An excursion casts doubt on moves larger than itself, the more so the further it stood out.
inline constexpr double kReach = 7;
inline constexpr double kMostReach = 12;
inline constexpr double kExcursionMemory = 8000;
inline constexpr double kExcursionRecord =
    0.35;  // The share of an excursion that becomes a record.
// A step that is undone so soon was a mistake, and this share of it becomes a record.
inline constexpr double kUndoneWithin = 930;
inline constexpr double kUndoneRecord = 0.8;
// The end of a burst is no step: the old level must have held for this many waits, at this share
// of the move, and by so many mean moves and so much noise.
inline constexpr double kHeldBefore = 2.1;
inline constexpr double kHeldShare = 0.61;
inline constexpr double kHeldOverUsual = 2.9;
inline constexpr double kHeldOverNoise = 1.1;
inline constexpr double kExplained = 0.4;  // A cycle that leaves less of a step foresaw it.
inline constexpr double kKnownVisits =
    2.7;  // After so many, switching between two levels is habit.

// ---- The spread (steps/spread_watch.h)

inline constexpr double kOverSpreadRange = 1.5;   // Keeps clustered volatility quiet.
inline constexpr double kYoungSpread = 300;       // Over its age: a short past shows little range.
inline constexpr double kLeastSpreadRatio = 1.9;  // Keeps a spread that grows with the level quiet.

// ---- The calendar (calendar/)

// The least weight of a new visit to a slot. Higher follows a drifting cycle, and its noise too.
inline constexpr double kShortGain = 0.14;
inline constexpr double kLongGain = 0.35;
inline constexpr double kLevelCycles = 0.8;    // The level follows over so many days.
inline constexpr double kLargestSurprise = 3;  // In spreads: a holiday must not echo next week.
inline constexpr double kLeastSpreadShare = 0.035;  // No slot is taken for wholly free of noise.
inline constexpr double kCycleAdvantage = 0.82;     // A cycle must leave less of the swings.
inline constexpr double kClockAdvantage = 0.6;      // And a clock that has moved, of the errors.

// ---- How far the model is believed (monitor/credit.h). The unit of doubt is one idle alarm.

inline constexpr double kMostDoubt = 2.9;   // Beyond this only the series' own past decides.
inline constexpr double kFreeDoubt = 0.14;  // Up to this an alarm is announced as it is raised.
// Doubt wanes by so many alarms for each that the budget allows, or in so many years.
inline constexpr double kForgiveness = 6;
inline constexpr double kYearsToForgive = 2;
inline constexpr double kBorneOut = 0.9;  // What a break that lasts gives back.
// Thirty observations cannot show every lag, a faint trend or clustered volatility.
inline constexpr double kYoungDoubt = 1.1;
inline constexpr double kYoungModel = 400;
inline constexpr double kWeekDoubt = 0.6;   // For a series that has yet to see a whole week.
inline constexpr double kTailDoubt = 0.23;  // For a young one with heavy tails, which often bursts.
inline constexpr double kClusterDoubt = 1.3;
inline constexpr double kObviousStep = 5.2;
inline constexpr double kWanders = 0.7;
inline constexpr double kUnheardWait = 5.1;
inline constexpr double kSlightDoubt = 0.65;
inline constexpr double kStrike = 0.4;
inline constexpr double kSteadyPersistence = 0.19;
inline constexpr double kWaitPerDecade = 25;
inline constexpr double kDoubtPerDecade = 0.5;
inline constexpr double kMostEvidence = 19;
inline constexpr double kLastingEvidence = 9;
inline constexpr double kUnclustered = 0.1;
inline constexpr double kJumpDoubt = 1.3;
inline constexpr double kOvertakes = 2;
inline constexpr double kLargestShock = 33;
inline constexpr double kOverOwnNoise = 7.3;
inline constexpr double kCycleRecord = 6;
inline constexpr double kOverThird = 3.3;
inline constexpr double kPlainEvidence = 15;
inline constexpr double kJumpExempt = 2;
inline constexpr double kClockDays = 0.75;
inline constexpr double kEarlyCycleAdvantage = 0.75;
inline constexpr double kOwnDoubt = 1;
inline constexpr double kMostVarianceDoubt = 1.2;
inline constexpr double kJumpLength = 10;
inline constexpr double kSteadyRange = 1.7;
inline constexpr double kRangeDoubt = 1.4;
inline constexpr double kCalendarDoubt = 0.5;
inline constexpr double kOwnEvidence = 2;
inline constexpr double kLeastWariness = 0.25;
inline constexpr double kMisfit = 1.1;
inline constexpr double kMostStrikes = 12;
inline constexpr double kTrustedStrikes = 0.9;
// What a doubted finding must show, in standard errors: this share of what an alarm has, and more
// for each unit of doubt. Doubt beyond the first unit asks for a wait as well.
inline constexpr double kAlarmEvidence = 0.9;
inline constexpr double kEvidencePerDoubt = 2;
inline constexpr double kVarianceEvidencePerDoubt = 12;
inline constexpr double kWaitPerDoubt = 9.2;
inline constexpr double kLongestFollowed =
    150;  // A finding that is still in doubt then is dropped.

}  // namespace breakwatch::tuning
