#include "daemon/messages/sentences.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.h"

namespace breakwatch {
namespace {

// "a", "a and b", "a, b and c".
std::string Listed(const std::vector<std::string>& items) {
  if (items.size() == 1) return items.front();
  return fmt::format("{} and {}", fmt::join(items.begin(), items.end() - 1, ", "), items.back());
}

std::string Subject(const v1::Event& event, Transform transform) {
  const bool percent = transform == Transform::kLog;
  const std::string series = Monitored(event.series(), transform);
  switch (event.change()) {
    case v1::CHANGE_SLOPE:
      return (percent ? "The growth of " : "The slope of ") + series;
    case v1::CHANGE_VARIANCE:
      return (event.has_cycle_ratio() ? "The standard deviation of "
                                      : "The standard deviation of shocks to ") +
             series;
    default:
      return "The level of " + series;
  }
}

std::string Between(const v1::DateInterval& interval) {
  if (interval.from_index() == interval.to_index()) return "";
  return fmt::format(" (between {} and {})", interval.from_time(), interval.to_time());
}

std::string RelationClause(const v1::Event& event, const std::string& when) {
  std::vector<std::string> names;
  for (const v1::CoefficientChange& coefficient : event.coefficients()) {
    names.push_back(coefficient.regressor());
    if (!coefficient.moved()) continue;
    const auto figure = [](double value, double other, double error) {
      return Figure(value, other) +
             (error > 0 ? fmt::format(" (standard error {:.2g})", error) : "");
    };
    return fmt::format(
        "The coefficient of {} in the relation of {} {} from {} to {} {}", coefficient.regressor(),
        event.series(), coefficient.after() > coefficient.before() ? "rose" : "fell",
        figure(coefficient.before(), coefficient.after(), coefficient.before_standard_error()),
        figure(coefficient.after(), coefficient.before(), coefficient.after_standard_error()),
        when);
  }
  return fmt::format(
      "The relation of {} to {} changed {}: it now gives {} where the old one gave {}",
      event.series(), Listed(names), when, Figure(event.after(), event.before()),
      Figure(event.before(), event.after()));
}

// Across zero a percentage would mislead, and far above 100 a multiple is plainer.
std::string RelativeChange(const v1::Event& event) {
  constexpr double kLargestPercent = 200;
  const double percent = event.change_percent();
  if (!event.has_change_percent() || event.before() < 0 || event.after() <= 0) return "";
  if (percent > kLargestPercent)
    return fmt::format(", {} times as much", Figure(1 + percent / 100));
  const double size = std::abs(percent);
  return fmt::format(", a {} of {}%", percent > 0 ? "rise" : "fall",
                     size >= 10 && (size < 99.5 || percent > 0) ? fmt::format("{:.0f}", size)
                     : size < 10                                ? fmt::format("{:.2g}", size)
                                                                : Figure(size, 100));
}

// The change of a figure that is a percentage already: a growth, or a series that is named as one.
std::string ChangeInPoints(const v1::Event& event, Transform transform, bool relative_too) {
  const auto named = [name = Lower(event.series())](std::string_view word) {
    return name.find(word) != std::string::npos;
  };
  const bool rate = event.change() == v1::CHANGE_LEVEL && transform != Transform::kRate &&
                    std::max(std::abs(event.before()), std::abs(event.after())) <= 100 &&
                    std::ranges::any_of(std::array{"rate", "percent", "pct", "%"}, named);
  const bool growth = event.change() == v1::CHANGE_LEVEL && ByStamps(transform) &&
                      transform != Transform::kSecondDifference;
  if (!rate && !growth && event.unit() != "percent_per_observation") return "";
  const std::string points = Figure(std::abs(event.after() - event.before()));
  return fmt::format(", {} {} point{}", relative_too ? "or" : "a change of", points,
                     points == "1" ? "" : "s");
}

std::string CycleClause(const v1::Event& event) {
  constexpr double kStopped = 0.05;
  if (!event.has_cycle_ratio()) return "";
  const double ratio = event.cycle_ratio();
  return ratio < kStopped ? "; its cycle has stopped"
         : ratio < 1 ? fmt::format("; its cycle has shrunk to {:.0f}% of its size", 100 * ratio)
                     : fmt::format("; its cycle has grown {:.{}f}-fold", ratio, ratio < 10 ? 1 : 0);
}

std::string CurrentTrend(const v1::Segment& segment, bool percent, StepName step) {
  if (segment.slope() == 0)
    return "now level at " + LevelFigure(segment.level(), segment.standard_deviation(),
                                         percent ? Transform::kLog : Transform::kNone);
  return fmt::format("now {} {}{} per {}", segment.slope() > 0 ? "rising" : "falling",
                     Figure(std::abs(segment.slope())), percent ? "%" : "", step.word);
}

std::string HalfLifeClause(const Classification& result, StepName step) {
  if (!result.half_life || !std::isfinite(result.half_life->estimate)) return "";
  const double steps = std::round(result.half_life->estimate);
  return steps <= 1
             ? fmt::format(", and half of a shock is gone {} one {}",
                           result.half_life->estimate <= 1 ? "within" : "in about", step.word)
             : fmt::format(", and half of a shock is gone in about {:.0f} {}s", steps, step.word);
}

}  // namespace

std::string Monitored(const std::string& series, Transform transform) {
  // In the order of Transform.
  constexpr std::array kWords{"",
                              "",
                              "the increase in ",
                              "the rate of ",
                              "the growth of ",
                              "the annualised growth of ",
                              "the year-on-year growth of ",
                              "the log growth of ",
                              "the change in the growth of ",
                              "the change in the log growth of ",
                              "the second difference of "};
  static_assert(kWords.size() == NamesOf(Transform()).size());
  return kWords.at(static_cast<std::size_t>(transform)) + series;
}

StepName NameOfStep(std::optional<double> seconds) {
  struct Named {
    double seconds;
    std::string_view word;
  };
  constexpr double kYear = 365.25 * 86400;
  constexpr std::array<Named, 8> kSteps{{{1, "second"},
                                         {60, "minute"},
                                         {3600, "hour"},
                                         {86400, "day"},
                                         {7 * 86400, "week"},
                                         {kYear / 12, "month"},
                                         {kYear / 4, "quarter"},
                                         {kYear, "year"}}};
  for (const Named& step : kSteps) {
    if (seconds && std::abs(*seconds / step.seconds - 1) < 0.02) return {step.word};
  }
  return {};
}

double NoiseAt(double level, double scale, Transform transform) {
  return transform == Transform::kLog ? std::abs(level) * scale : scale;
}

std::string LevelFigure(double level, double standard_deviation, Transform transform) {
  const double noise =
      NoiseAt(level, standard_deviation / (transform == Transform::kLog ? 100 : 1), transform);
  return Figure(level, level + noise, noise);
}

std::string HalfLifePhrase(const v1::HalfLife& life) {
  if (!life.has_low()) return "";
  const auto figure = [](bool finite, double steps) {
    return finite ? fmt::format("{:.1f}", steps) : "infinite";
  };
  return fmt::format("{} ({:.1f} to {}), in observations",
                     figure(life.has_estimate(), life.estimate()), life.low(),
                     figure(life.has_high(), life.high()));
}

std::string Figure(double value, double other, double noise) {
  constexpr double kDigitsWithoutNoise = 6;
  constexpr int kLeastDigits = 3;
  constexpr int kMostDigits = 15;
  const double size = std::abs(value);
  if (size == 0) return "0";
  int digits = kLeastDigits;
  if (value != other && std::isfinite(size)) {
    const double hidden = std::log10(size / std::abs(value - other));
    digits = std::clamp(static_cast<int>(std::ceil(hidden)) + 2, kLeastDigits, kMostDigits);
  }
  if (std::isfinite(size) && std::isfinite(noise)) {
    const double called_for = noise > 0
                                  ? std::floor(std::log10(size)) - std::floor(std::log10(noise)) + 1
                                  : kDigitsWithoutNoise;
    digits = static_cast<int>(std::clamp<double>(called_for, digits, kMostDigits));
  }
  // A word spares the reader counting digits, unless most of them are needed anyway.
  constexpr int kMostDigitsBeforeAWord = 6;
  for (const auto& [unit, word] :
       {std::pair{1e12, "trillion"}, {1e9, "billion"}, {1e6, "million"}}) {
    if (size >= unit && size < 999.5 * unit && digits <= kMostDigitsBeforeAWord) {
      return fmt::format("{:.{}g} {}", value / unit, digits, word);
    }
  }
  if (size >= std::pow(10, digits - 1) && size < 1e15) return fmt::format("{:.0f}", value);
  if (size < 1e-4 && size >= 1e-9) {
    std::string text =
        fmt::format("{:.{}f}", value, digits - 1 - static_cast<int>(std::floor(std::log10(size))));
    return text.erase(text.find_last_not_of('0') + 1);
  }
  return fmt::format("{:.{}g}", value, digits);
}

std::string ModelPhrase(const v1::Model& model) {
  std::vector<std::string> parts;
  if (model.lags() > 0)
    parts.push_back(fmt::format("{} lag{}", model.lags(), model.lags() > 1 ? "s" : ""));
  if (model.has_calendar()) parts.push_back("a cycle of one " + model.calendar());
  if (model.season() > 0 && !model.has_calendar())
    parts.push_back(fmt::format("a season of {}", model.season()));
  if (model.clustered_volatility()) parts.emplace_back("clustered volatility");
  if (!model.regressors().empty()) {
    parts.push_back("a regression on " +
                    Listed({model.regressors().begin(), model.regressors().end()}));
  }
  const std::string form = model.form() == "level"   ? "a steady level"
                           : model.form() == "trend" ? "a trend"
                                                     : "a random walk";
  return parts.empty() ? form : form + " with " + Listed(parts);
}

std::string PredictionPhrase(const v1::Prediction& prediction) {
  const auto figure = [reach = (prediction.high() - prediction.low()) / 2](double value) {
    return LevelFigure(value, reach, Transform::kNone);
  };
  return fmt::format("{}: {} ({} to {})", prediction.time(), figure(prediction.value()),
                     figure(prediction.low()), figure(prediction.high()));
}

std::string ReadySentence(const v1::Event& event, bool duration_ignored) {
  const v1::Model& model = event.model();
  const Transform transform = FromName<Transform>(model.transform()).value_or(Transform::kNone);
  return fmt::format("Monitoring {}{} as {}, at one false alarm per {} observations{}.",
                     transform == Transform::kNone || ByStamps(transform)
                         ? Monitored("", transform)
                         : "the " + model.transform() + " of ",
                     event.series(), ModelPhrase(model), model.false_alarm_every(),
                     duration_ignored ? ", since a duration needs stamps that are times" : "");
}

std::string BreakSentence(const v1::Event& event, Transform transform, StepName step,
                          double scale) {
  const std::string when = "at " + event.break_time() + Between(event.interval());
  const std::string ending = (event.has_returned_to_time()
                                  ? ", back to the regime that began at " + event.returned_to_time()
                                  : CycleClause(event)) +
                             (event.due_to_revision() ? "; this is due to a revision." : ".");
  if (event.change() == v1::CHANGE_RELATION) return RelationClause(event, when) + ending;

  const bool percent = event.unit().starts_with("percent");
  const std::string_view sign = percent ? "%" : "";
  const auto figure = [&](double value, double other) {
    return Figure(value, other,
                  event.change() == v1::CHANGE_LEVEL ? NoiseAt(value, scale, transform) : HUGE_VAL);
  };
  const std::string before = figure(event.before(), event.after());
  const std::string after = figure(event.after(), event.before());
  // Levels this close differ by rounding alone.
  if (before == after ||
      std::abs(event.after() - event.before()) < 1e-12 * std::abs(event.before())) {
    return fmt::format("{} stayed at about {}{}, but the series changed {}{}",
                       Subject(event, transform), figure(event.after(), 0), sign, when, ending);
  }
  const std::string relative = RelativeChange(event);
  return fmt::format("{} {} from {}{} to {}{}{} {}{}{}", Subject(event, transform),
                     event.direction() == v1::DIRECTION_UP ? "rose" : "fell", before, sign, after,
                     sign,
                     event.change() == v1::CHANGE_SLOPE ? fmt::format(" per {}", step.word) : "",
                     when, relative + ChangeInPoints(event, transform, !relative.empty()), ending);
}

std::string OutlierSentence(const v1::Event& event, Transform transform, double scale) {
  const double noise = NoiseAt(event.expected(), scale, transform);
  return fmt::format("The value of {} was {} at {}, where about {} was expected, and {}.",
                     Monitored(event.series(), transform),
                     Figure(event.value(), event.expected(), noise), event.time(),
                     Figure(event.expected(), event.value(), noise),
                     event.count() > 1 ? fmt::format("came back after {} values", event.count())
                                       : "that did not last");
}

std::string StaleSentence(const v1::Event& event) {
  return fmt::format("{} has sent no new value for {}; its last was at {}.", event.series(),
                     FormatDuration(event.silent_seconds()), event.time());
}

std::string RevisionSentence(const v1::Event& event, std::string_view regressor) {
  std::string what = fmt::format("The regressor {} of {} was revised from {} on", regressor,
                                 event.series(), event.time());
  if (event.count() == 1) {
    const v1::RevisedValue& value = event.revised_values(0);
    what = fmt::format("The value of {} at {} was revised from {} to {}", event.series(),
                       value.time(), value.before(), value.after());
    if (std::isnan(value.before())) {
      what = fmt::format("The missing value of {} at {} came late, as {}", event.series(),
                         value.time(), value.after());
    }
  } else if (event.count() > 1) {
    const auto late = std::ranges::count_if(
        event.revised_values(),
        [](const v1::RevisedValue& value) { return std::isnan(value.before()); });
    what = fmt::format("{} values of {} between {} and {} {}", event.count(), event.series(),
                       event.time(), event.revised_values().rbegin()->time(),
                       late == 0                             ? "were revised"
                       : std::cmp_equal(late, event.count()) ? "came late"
                                                             : "were revised or came late");
  }
  std::vector<std::string> dates;
  for (const v1::WithdrawnBreak& gone : event.withdrawn()) dates.push_back(gone.break_time());
  if (dates.empty()) return what + ".";
  return fmt::format("{}, which withdraws the break{} at {}.", what, dates.size() > 1 ? "s" : "",
                     Listed(dates));
}

std::string RelationClause(const std::string& name, bool cointegrated) {
  return fmt::format("Shocks to {} {} stable relation with its regressors", name,
                     cointegrated ? "fade: it keeps to a" : "seem to stay: the test finds no");
}

std::string VerdictClause(const std::string& name, const Classification& result,
                          const v1::Segment& current, Transform transform, StepName step,
                          bool curved) {
  const std::string series = Monitored(name, transform);
  // A few observations show where a series is, but not where it is going. Nor has a curve one
  // slope.
  const bool slope_known =
      !curved && (!result.young || current.slope() == 0 || current.standard_deviation() == 0);
  const std::string trend = CurrentTrend(current, transform == Transform::kLog, step);
  const std::string caveat = result.caveat.empty() ? "" : "; " + result.caveat;
  const auto fading = [&](std::string_view around) {
    return fmt::format("Shocks to {} fade: it is stationary around {}{}{}{}", series,
                       curved ? "a curve" : around, slope_known ? ", " + trend : "",
                       HalfLifeClause(result, step), caveat);
  };
  if (result.sparse) {
    return fmt::format(
        "Shocks to {} fade: it is stationary and sparse, with one value most of the time and a "
        "mean of {}",
        series, Figure(current.level()));
  }
  switch (result.verdict) {
    case Verdict::kStationary:
      return fading("one mean");
    case Verdict::kTrendStationary:
      return fading("one trend");
    case Verdict::kSegmentedTrend:
      return fading("a segmented trend");
    case Verdict::kDifferenceStationary:
      return fmt::format("Shocks to {} seem to stay: a unit root is not rejected{}{}", series,
                         result.young           ? ""
                         : current.slope() == 0 ? ", and it is not drifting"
                                                : ", and it is " + trend + " on average",
                         caveat);
    case Verdict::kIntegratedTwice:
      return fmt::format(
          "Shocks to {} seem to stay and to change its slope too: a second unit root is not "
          "rejected{}",
          series, caveat);
    case Verdict::kExplosive: {
      const auto test = std::ranges::find(result.tests, "explosive-root", &TestResult::test);
      return fmt::format(
          "Shocks to {} grow: it is explosive, with a root of {} over its last {} observations",
          series, Figure(test->Detail("root"), 1), test->observations);
    }
    case Verdict::kDeterministic:
      return fmt::format("There are no shocks to {}: it is an exact line, {}", series, trend);
    default:
      return fmt::format("It is unclear whether shocks to {} fade or stay: {}{}", series,
                         result.reason, caveat);
  }
}

std::string ClassificationSentence(const v1::Event& event, const Classification& result,
                                   Transform transform, StepName step) {
  const v1::Segment current = event.segments().empty() ? v1::Segment() : *event.segments().rbegin();
  std::string sentence = event.has_cointegrated()
                             ? RelationClause(event.series(), event.cointegrated())
                             : VerdictClause(event.series(), result, current, transform, step);
  if (event.has_previous_verdict() && !event.has_change()) {
    sentence += "; the verdict has changed with no break";
  } else if (event.revised_index() != event.break_index()) {
    sentence += "; the break is now dated " + event.revised_time() + Between(event.interval());
  }
  return sentence + (event.provisional() ? " (provisional)." : ".");
}

}  // namespace breakwatch
