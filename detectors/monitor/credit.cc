#include "detectors/monitor/credit.h"

#include <algorithm>
#include <utility>

#include "detectors/core/tuning.h"

namespace breakwatch {
namespace {

// A young model errs about once in a thousand observations, so only a smaller budget must mind it.
double Wariness(double false_alarm_every) {
  return std::clamp(std::log10(false_alarm_every / 1000), 0.0, 1.0);
}

}  // namespace

double Evidence(const BreakEstimate& estimate, double age) {
  // However wild a burst is, it must last. A series that freezes is surer to have changed.
  const double largest = estimate.size > 0 ? 1.2 : 2.5;
  if (estimate.change != Change::kVariance) {
    return estimate.standard_error > 0 ? std::abs(estimate.size) / estimate.standard_error
                                       : HUGE_VAL;
  }
  const auto [low, high] = std::minmax(estimate.scale_before, estimate.scale_after);
  return (low > 0 ? std::min(std::log(high / low), largest) : largest) * std::sqrt(2 * age);
}

double Credit::Circumstances::Youth() const {
  return 1 / (1 + Square(observations / tuning::kYoungModel));
}

double Credit::Circumstances::WeekUnseen() const {
  constexpr double kWeek = 7 * 86400;
  return seconds_per_observation > 0
             ? std::max(0.0, 1 - observations * seconds_per_observation / kWeek)
             : 0;
}

double Credit::Circumstances::Strictness() const {
  return 1 + tuning::kDoubtPerDecade * std::max(0.0, std::log10(false_alarm_every / 1e4));
}

bool Credit::Circumstances::Slow() const { return seconds_per_observation > 25 * 86400; }

// A Poisson CUSUM (Lucas, 1985) of the alarms against the budget.
double Credit::Strikes(std::int64_t now, const Circumstances& circumstances) const {
  constexpr double kYear = 365.25 * 86400;
  const double rate = tuning::kForgiveness / circumstances.false_alarm_every +
                      circumstances.seconds_per_observation / (tuning::kYearsToForgive * kYear);
  return std::max(0.0, strikes_ - rate * static_cast<double>(std::max<std::int64_t>(
                                             now - std::max(counted_at_, rested_until_), 0)));
}

void Credit::Strike(double weight, std::int64_t now, const Circumstances& circumstances) {
  earlier_strikes_ = Strikes(now, circumstances);
  strikes_ = std::min(earlier_strikes_ + weight, tuning::kMostStrikes);
  counted_at_ = now;
}

double Credit::Doubt(double strikes, const Circumstances& circumstances) {
  const double youth = circumstances.Youth();
  const double week_unseen = circumstances.WeekUnseen();
  const double suspicion =
      (circumstances.Slow() ? tuning::kSlowYoungDoubt : tuning::kYoungDoubt) * youth +
      tuning::kWeekDoubt * week_unseen +
      (circumstances.gaussian ? 0 : tuning::kTailDoubt * (youth + week_unseen)) +
      (circumstances.clustered ? tuning::kClusterDoubt * (week_unseen > 0 ? 1 : 1 - youth) : 0) +
      tuning::kRangeDoubt *
          std::max(0.0, std::log2(circumstances.spread_range / tuning::kSteadyRange));
  const double wariness = Wariness(circumstances.false_alarm_every);
  return strikes * std::max(wariness, tuning::kLeastWariness) + wariness * suspicion +
         (circumstances.follows_clock ? tuning::kCalendarDoubt : 0);
}

void Credit::Open(std::int64_t now, const Circumstances& circumstances) {
  // Short series are often watched because they break, and cannot show yet that this is their
  // habit.
  Strike(circumstances.WeekUnseen() > 0
             ? 1
             : std::lerp(1.0, tuning::kStrike, std::sqrt(circumstances.Youth())),
         now, circumstances);
  unproven_ = true;
  doubt_ = Doubt(earlier_strikes_, circumstances);
}

std::int64_t Credit::Rest(std::int64_t now, const Circumstances& circumstances) {
  const double strikes = Strikes(now, circumstances);
  const double excess = Doubt(strikes, circumstances) / tuning::kMostDoubt;
  if (circumstances.HearsBends() || strikes < tuning::kStrikesToRest ||
      (excess < 1 && !circumstances.lacks_calendar))
    return 0;
  const std::int64_t length =
      std::llround(std::min(tuning::kRest * Square(std::max(excess, 1.0)), tuning::kLongestRest));
  rested_until_ = now + length;
  return length;
}

Credit::Ruling Credit::Judge(const Finding& finding, const Precedent& precedent,
                             const Circumstances& circumstances) const {
  constexpr double kLeastSigns =
      0.45;  // Of the evidence that is needed, for it to be worth a wait.
  const Change change = finding.estimate.change;
  const bool variance = change == Change::kVariance;
  const double doubt = doubt_ + (variance && circumstances.clustered ? tuning::kClusterDoubt : 0);
  const bool heard = change == Change::kSlope && circumstances.HearsBends();
  const bool discredited = doubt * circumstances.Strictness() >
                           (variance ? tuning::kMostVarianceDoubt : tuning::kMostDoubt);
  if (circumstances.lacks_calendar || (discredited && !heard) ||
      (circumstances.follows_clock && change != Change::kLevel)) {
    return {Outcome::kHabit};
  }
  const double age = precedent.age;
  const double excess = std::max(0.0, doubt - tuning::kFreeDoubt);
  if (excess == 0 && age >= precedent.excursion) return {};

  // A spread that has stayed away for long is no cluster, however wary the series makes us.
  const double most = std::lerp(tuning::kMostEvidence, tuning::kLastingEvidence,
                                variance ? std::min(1.0, age / tuning::kLongestFollowed) : 0);
  const double needed =
      discredited ? most
                  : std::min(most, std::sqrt(2 * std::log(circumstances.false_alarm_every)) *
                                           tuning::kAlarmEvidence +
                                       excess * (variance ? tuning::kVarianceEvidencePerDoubt
                                                          : tuning::kEvidencePerDoubt));
  double evidence = Evidence(finding.estimate, age);
  if (change == Change::kLevel && excess > 0) {
    evidence *= std::min(1.0, std::abs(finding.distance) /
                                  (tuning::kSlightDoubt * finding.estimate.scale_before + 1e-300));
  }
  if (change == Change::kLevel && (doubt > tuning::kOwnDoubt || circumstances.follows_clock))
    evidence = std::min(evidence, tuning::kOwnEvidence * precedent.unusualness);
  const double wait = std::max(precedent.excursion,
                               change == Change::kSlope ? 0 : tuning::kWaitPerDoubt * (doubt - 1));
  if (evidence >= needed && age >= wait) return {};
  if (age >= tuning::kLongestFollowed ||
      (evidence < kLeastSigns * needed && age >= tuning::kLongestFollowed / 4))
    return {Outcome::kHabit};
  // The evidence for a step grows with the root of its age, and that for a bend faster.
  const double enough =
      std::max(wait, age * Square(needed / std::max(evidence, kLeastSigns * needed)));
  return {Outcome::kWait, std::min(enough, tuning::kLongestFollowed)};
}

void Credit::NoteMisfit(std::int64_t now, const Circumstances& circumstances) {
  Strike(tuning::kMisfit, now, circumstances);
}

void Credit::BearOut(double share) {
  if (std::exchange(unproven_, false)) strikes_ = std::lerp(strikes_, earlier_strikes_, share);
}

bool Credit::Trusted(std::int64_t now, const Circumstances& circumstances) const {
  return Strikes(now, circumstances) <= tuning::kTrustedStrikes;
}

void Credit::Rewind(std::int64_t index) {
  if (counted_at_ < index) return;
  strikes_ = earlier_strikes_;
  rested_until_ = 0;
}

}  // namespace breakwatch
