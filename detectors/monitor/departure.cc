#include "detectors/monitor/departure.h"

#include <algorithm>

#include "detectors/calendar/cycle_change.h"
#include "detectors/core/tuning.h"

namespace breakwatch {
namespace {

// The standard deviation of Gaussian noise over the mean distance between its neighbours.
constexpr double kSigmaPerRoughness = 0.886;
constexpr std::int64_t kValuesOfASpread = 32;

Moment KeptMoment(std::int64_t index, const Scene& now) {
  const History& history = now.timeline.history();
  return now.timeline.MomentOf(std::clamp(index, history.first() + 1, history.end() - 1));
}

// Sets what the series was doing before, from twice as many values as have come since.
void MeasurePast(Departure& departure, const Scene& now) {
  const std::int64_t since = departure.since();
  const std::int64_t span = std::max<std::int64_t>(Window::kOld, 2 * (now.index() + 1 - since));
  departure.reference = now.recent().Level(since - span, since, departure.drift, since).level;
  departure.roughness =
      now.recent().Roughness(since - std::max(span, 2 * kValuesOfASpread), since, departure.drift);
}

// The logarithm of a ratio of spreads, either of which may be 0.
double LogRatio(double after, double before) {
  const double least = RoundingNoise(0) + std::max(after, before) / 100;
  return std::log(std::max(after, least) / std::max(before, least));
}

}  // namespace

bool Matters(double size, double level, const MonitorOptions& options) {
  if (options.direction == (std::signbit(size) ? Direction::kUp : Direction::kDown)) return false;
  if (options.transform == Transform::kLog) {
    return 100 * std::abs(std::expm1(size)) >=
           std::max(options.min_change, options.min_change_percent);
  }
  return std::abs(size) >= options.min_change &&
         100 * std::abs(size) >= options.min_change_percent * std::abs(level);
}

Departure::Departure(const Surprise& surprise, const Scene& now)
    : drift(now.channels.drift()), cycle(now.cycle), noticed(now.index()), last_rare(noticed) {
  const bool spread = surprise.what == Change::kVariance;
  const DateRange dates =
      spread ? now.recent().DateSpread(surprise.from, surprise.before, surprise.after)
             : now.recent().DateStep(surprise.from, surprise.before, surprise.after, drift);
  incident = {now.timeline.Newest(), KeptMoment(dates.date, now), surprise.what,
              surprise.after > surprise.before};
  MeasurePast(*this, now);
  clean = surprise.clean;
  before = spread ? kSigmaPerRoughness * surprise.before : 0;
  size = (spread ? kSigmaPerRoughness : 1) * (surprise.after - surprise.before);
}

Departure::Departure(const Lead& lead, const Scene& now)
    : drift(lead.finding.old_baseline.slope()),
      cycle(now.cycle),
      noticed(now.index()),
      last_rare(noticed) {
  incident = {now.timeline.Newest(), lead.dates.date};
  MeasurePast(*this, now);
  Adopt(lead);
  // A jump has been borne out already.
  const auto jump = [](const Reading& reading) { return reading.detector == kJumpRule; };
  charted = std::ranges::none_of(lead.readings, jump);
  // The model knows better than a median where a walk or a trend stood.
  if (incident.what == Change::kLevel) reference += Distance(now.index() + 1 - since(), now) - size;
}

void Departure::Adopt(const Lead& lead) {
  dated = true;
  vouched = lead.vouched;
  incident.what = lead.dates.change;
  incident.up = lead.finding.after > lead.finding.before;
  before = lead.finding.before;
  size = std::copysign(lead.finding.distance, incident.up ? 1 : -1);
  if (incident.what == Change::kSlope) drift = before;
}

void Departure::TakeForSpread(const Scene& now) {
  recurs = false;
  incident.what = Change::kVariance;
  incident.up = true;
  before = kSigmaPerRoughness * roughness;
  size = std::max(
      before,
      kSigmaPerRoughness * now.recent().Roughness(since(), now.index() + 1, drift) - before);
}

double Departure::Distance(std::int64_t values, const Scene& now) const {
  const std::int64_t last = now.index();
  return now.recent().Level(last + 1 - values, last + 1, drift, last).level - Expected(now);
}

double Departure::ExpectedValue(const Scene& now) const {
  return now.value - now.recent()[now.index()].level + Expected(now) +
         (cycle - now.cycle) * now.profile;
}

double Departure::Reach(const Scene& now) const {
  if (incident.what == Change::kLevel) return size + (now.cycle - cycle) * now.profile;
  if (incident.what != Change::kSlope) return size;
  const double added = Distance(std::min(Look(now), now.index() + 1 - since()), now);
  return std::copysign(added * size > 0 ? added : 0, size);
}

bool Departure::Matters(double reach, const Scene& now) const {
  return breakwatch::Matters(
      reach, incident.what == Change::kRelation ? before : ExpectedValue(now), now.options);
}

std::int64_t Departure::Look(const Scene& now) const {
  if (incident.what == Change::kVariance) return kValuesOfASpread;
  const double reach = incident.what == Change::kSlope ? size * Age(now) : size;
  const double spread = std::max(1.0, now.recent()[now.index()].spread);
  const double values =
      Square(tuning::kLook * spread * now.channels.noise() / (std::abs(reach) + 1e-300));
  return std::llround(std::clamp<double>(values, tuning::kBack, Recent::kLength / 2.0));
}

double Departure::Ordinary(const Scene& now) const {
  return tuning::kOrdinary *
         std::max(now.channels.noise(), now.channels.Usual(now.index() + 1 - since()));
}

bool Departure::Belies(const Lead& lead, const Scene& now) const {
  const std::int64_t end = now.index() + 1;
  if (incident.what != Change::kLevel || end - since() < 3 || now.options.regressors > 0)
    return false;
  const double noise = now.recent().Roughness(since() + 1, end, drift);
  if (lead.dates.change == Change::kVariance) return std::abs(Distance(end - since(), now)) > noise;
  return noise >
             2 * tuning::kLargestUsual * std::max(roughness, RoundingNoise(std::abs(reference))) &&
         std::abs(Distance(end - since(), now)) > 2 * noise;
}

bool Departure::BorneOut(double evidence, const Scene& now) const {
  const std::int64_t fresh = now.index() - noticed;
  // A faint change of a relation needs more values to be dated and measured.
  if (incident.what == Change::kRelation)
    return std::abs(size) > roughness || fresh >= tuning::kLongestTrial / 2;
  if (evidence <= 0 || recovery) return true;
  // Values that follow closely on a slow change's alarm are much like those that raised it.
  if (fresh == 0 || static_cast<double>(fresh) <
                        std::min<double>(evidence * static_cast<double>(noticed - since()) / 8,
                                         2 * tuning::kLasting))
    return false;
  const auto count = static_cast<double>(fresh);
  if (incident.what == Change::kVariance) {
    const double ratio = LogRatio(before + size, before);
    const double seen =
        LogRatio(now.recent().Roughness(noticed + 1, now.index() + 1, drift), roughness);
    return count * ratio * (seen - ratio / 2) > evidence;
  }
  const double reach = incident.what == Change::kSlope ? size * (Age(now) - count / 2) : size;
  // What took long to see must be more than the series wanders by itself.
  // A young series has only its noise and its shortest moves to show for that.
  const auto usual = [&](std::int64_t length) {
    const double move = now.channels.Usual(length);
    const bool young = move == now.channels.Usual(tuning::kLasting - 1) &&
                       length >= tuning::kLasting && !now.channels.walks();
    return young || move == now.channels.noise() ? 0 : move;
  };
  const double wander = usual(tuning::kLongestTrial);
  if (noticed - since() > tuning::kLongestTrial / 2 && wander > now.channels.noise() / 3 &&
      std::abs(reach) < tuning::kOrdinary * wander)
    return false;
  const double variance = std::max(Square(kSigmaPerRoughness * roughness) / count,
                                   Square(usual(std::max<std::int64_t>(fresh, 4))));
  return reach * (Distance(fresh, now) - reach / 2) >= evidence * variance;
}

// It is back when two thirds of it are gone, and what is left is no more than an ordinary move.
bool Departure::IsBack(const Scene& now) const {
  const std::int64_t look = Look(now);
  const std::int64_t last = now.index();
  if (last - since() < look ||
      static_cast<double>(last - last_rare) < (recurs ? tuning::kLasting : tuning::kBack) ||
      incident.what == Change::kRelation || Differ(cycle, now.cycle))
    return false;
  if (incident.what == Change::kVariance) {
    const double left =
        LogRatio(now.recent().Roughness(last + 1 - look, last + 1, drift), roughness);
    return left / LogRatio(before + size, before) < 1.0 / 3;
  }
  const double reach = incident.what == Change::kSlope ? size * Age(now) : size;
  const double left = Distance(look, now);
  // It must be too small to matter all day, and not only at the cycle's peak.
  const double twice = std::copysign(2 * left, size);
  if (told && !recovery && !Matters(twice, now) &&
      !breakwatch::Matters(twice, ExpectedValue(now) - cycle * now.profile, now.options))
    return true;
  const double ordinary = Ordinary(now) * NoiseUnit(now.recent()[last].spread);
  return left / reach < 1.0 / 3 &&
         std::abs(left) <= std::max(ordinary, tuning::kBackShare * std::abs(reach));
}

std::optional<PlainChange> Departure::Lasted(std::int64_t wait, const Scene& now) const {
  constexpr std::int64_t kSlack = 4;
  const Recent& recent = now.recent();
  const std::int64_t end = recent.end();
  if (end - since() < wait) return std::nullopt;
  if (incident.what == Change::kVariance) {
    const double after = recent.Roughness(since() + 1, end, drift);
    // A burst that is over has raised the mean, but not that of the latest values.
    const double latest = recent.Roughness(std::max(since() + 1, end - Look(now)), end, drift);
    if (!(LogRatio(latest, roughness) / LogRatio(after, roughness) > 0.5)) return std::nullopt;
    const DateRange dates = recent.DateSpread(since() - kSlack, roughness, after);
    return PlainChange{Change::kVariance,
                       dates,
                       kSigmaPerRoughness * roughness,
                       kSigmaPerRoughness * after,
                       {kSpreadRule, std::exp(std::abs(LogRatio(after, roughness))),
                        // The spread of a walk's steps comes and goes.
                        now.channels.walks() ? 2 : std::numbers::sqrt2}};
  }
  const double expected = Expected(now);
  const double latest = Distance(std::min(std::max(Look(now), wait / 2), end - since()), now);
  DateRange dates = recent.DateStep(since() - kSlack, expected, expected + latest, drift);
  const double whole = Distance(end - dates.date, now);
  const double last = Distance(std::min(Look(now), end - dates.date), now);
  // A shock that is fading is no step.
  const std::int64_t ramp = now.timeline.smoothing() / 2;
  if (recurs && std::abs(whole) < std::abs(size) / 4)
    return PlainChange{.reading = {kStepRule, 0, 1}};
  if (end - dates.date < wait - ramp || !(last / whole > 0.5)) return std::nullopt;
  // What is left of a larger move may be no more than the series makes by itself. That cannot be
  // said of a jump that is still there, or of what a chart has seen.
  const bool jump =
      (clean || (dates.date <= noticed + 1 && noticed - since() < 2)) && whole / size > 0.5;
  const double ordinary = (tuning::kOrdinary + 1) * now.channels.Usual(end - dates.date) *
                          NoiseUnit(recent.Level(dates.date, end).spread);
  // What has grown from each third to the next is a slope, and began where its line meets the old.
  const std::int64_t third = (end - dates.date) / 3;
  const auto part = [&](int back) {
    return recent.Level(end - (back + 1) * third, end - back * third, drift, end - 1).level -
           expected;
  };
  const double growth = part(0) - part(2);
  const double least_growth = tuning::kOrdinary * now.channels.Usual(third);
  if (!jump && !recovery && third > ramp && static_cast<double>(third) >= tuning::kBack &&
      growth / whole > 1.0 / 3 && std::abs(growth) > least_growth &&
      std::abs((part(1) - part(2)) / growth - 0.5) < 0.25 &&
      now.channels.noise() >
          recent.Roughness(dates.date + 1, end, drift + growth / static_cast<double>(2 * third)) /
              2) {
    const double climb = growth / static_cast<double>(2 * third);
    const std::int64_t date = std::min<std::int64_t>(
        dates.date, std::max<std::int64_t>((end + dates.date) / 2 - std::llround(whole / climb),
                                           2 * since() - noticed));
    return PlainChange{Change::kSlope,
                       {date, date - third, dates.date},
                       drift,
                       drift + climb,
                       {kStepRule, std::abs(growth), least_growth}};
  }
  const double level = reference + drift * static_cast<double>(dates.date - since());
  // Nor is a burst of noise a step.
  const double noise = (tuning::kOrdinary + 1) * recent.Roughness(dates.date + 1, end, drift) /
                       std::sqrt(static_cast<double>(end - dates.date));
  const double least =
      clean && jump
          ? std::abs(size) / 2
          : std::max(noise, jump || vouched ? std::min(ordinary, std::abs(size) / 2) : ordinary);
  // A sliding window takes its whole length over a step, and is halfway up in the middle.
  if (ramp > 0)
    dates = {std::max(dates.date - ramp + 1, std::min(since(), dates.date) - ramp),
             dates.earliest - ramp, dates.latest - ramp + 1};
  dates.latest = std::max(dates.latest, dates.date);
  // A long past tells best where a series stood, unless it wanders.
  const bool steady = now.channels.Usual(tuning::kLongestTrial) < now.channels.noise() / 3;
  const double stood =
      steady ? recent.Level(dates.date - Recent::kLength, dates.date, drift, dates.date).level
             : level;
  return PlainChange{Change::kLevel,
                     dates,
                     stood,
                     level + (ramp > 0 ? latest : whole),
                     {kStepRule, std::abs(whole), least}};
}

PlainChange Departure::Reshaped(double swing, const Scene& now) const {
  const DateRange dates{since(), since() - 1, noticed};
  const double whole = Distance(now.index() + 1 - since(), now);
  const Reading reading{kCycleRule, std::abs(now.cycle - cycle), std::max(now.cycle, cycle) / 4};
  if (std::abs(whole) > std::abs(now.cycle - cycle) * swing / 2)
    return {Change::kLevel, dates, reference, reference + whole, reading};
  const double noise = kSigmaPerRoughness * roughness;
  return {Change::kVariance, dates, std::hypot(noise, cycle * swing),
          std::hypot(noise, now.cycle * swing), reading};
}

const Incident& Departure::Describe(const Scene& now) {
  const std::int64_t end = now.index() + 1;
  double value = now.value;
  double expected = ExpectedValue(now);
  if (incident.what != Change::kLevel) {
    expected = before;
    value = before + size;
  } else if (!told && (value > expected) != incident.up) {
    // A chart has seen a shift that is smaller than the noise, so one value does not show it.
    value = expected + size;
  }
  if (incident.what == Change::kVariance && told && roughness > 0 && end - since() > Look(now))
    value = before * now.recent().Roughness(end - Look(now), end, drift) / roughness;
  incident.value = InUserUnits(value, incident.what, now.options.transform);
  incident.expected = InUserUnits(expected, incident.what, now.options.transform);
  return incident;
}

}  // namespace breakwatch
