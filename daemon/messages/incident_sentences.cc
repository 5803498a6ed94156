#include "daemon/messages/incident_sentences.h"

#include <fmt/format.h>

#include <cmath>

#include "base/text.h"
#include "daemon/messages/json_writer.h"
#include "detectors/monitor/events.h"

namespace breakwatch {
namespace {

std::string Subject(const std::string& name, const v1::Incident& incident, Transform transform) {
  std::string series = Monitored(name, transform);
  switch (incident.what()) {
    case v1::Incident::WHAT_SLOPE:
      return (transform == Transform::kLog ? "the growth of " : "the slope of ") + series;
    case v1::Incident::WHAT_SPREAD:
      return "the spread of " + series;
    case v1::Incident::WHAT_SILENCE:
      return name;
    default:
      return series;
  }
}

std::string Condition(const v1::Incident& incident) {
  if (incident.what() == v1::Incident::WHAT_SILENCE) return "silent";
  return fmt::format("unusually {}{}", incident.direction() == v1::DIRECTION_UP ? "high" : "low",
                     incident.what() == v1::Incident::WHAT_RELATION ? " for its regressors" : "");
}

std::string_view Sign(const v1::Incident& incident, Transform transform) {
  const bool relative =
      incident.what() == v1::Incident::WHAT_SLOPE || incident.what() == v1::Incident::WHAT_SPREAD;
  return relative && transform == Transform::kLog ? "%" : "";
}

double NoiseOf(const v1::Incident& incident) {
  return incident.has_noise() && incident.what() == v1::Incident::WHAT_LEVEL ? incident.noise()
                                                                             : HUGE_VAL;
}

std::string Figures(const v1::Incident& incident, Transform transform,
                    const std::string& per = "") {
  return fmt::format("{0}{2}{3}, where about {1}{2} was expected",
                     Figure(incident.value(), incident.expected(), NoiseOf(incident)),
                     Figure(incident.expected(), incident.value(), NoiseOf(incident)),
                     Sign(incident, transform), per);
}

// A rarity is an estimate, good for two digits at best.
std::string Roughly(double count, std::string_view noun) {
  const double unit = std::pow(10, std::max(std::floor(std::log10(count)) - 1, 0.0));
  return fmt::format("about once in {} {}s", Figure(unit * std::round(count / unit)), noun);
}

}  // namespace

std::string RarityPhrase(double rarity, std::optional<double> gap) {
  constexpr double kYear = 365.25 * 86400;
  constexpr double kLongestCredible = 1e4 * kYear;
  constexpr double kMostCredible = 1e9;  // Observations.
  const double seconds = rarity * gap.value_or(0);
  if (rarity >= (gap ? Incident::kUnprecedented : kMostCredible) || seconds >= kLongestCredible)
    return "unprecedented";
  for (const auto& [length, noun] : {std::pair{kYear, "year"},
                                     {kYear / 12, "month"},
                                     {86400.0, "day"},
                                     {3600.0, "hour"},
                                     {60.0, "minute"},
                                     {1.0, "second"}}) {
    if (seconds >= 2 * length) return Roughly(seconds / length, noun);
  }
  return Roughly(rarity, "observation");
}

std::string_view SeverityHead(const v1::Incident& incident) {
  const bool critical = incident.severity() == v1::Incident::SEVERITY_CRITICAL;
  if (incident.state() == v1::Incident::STATE_UPDATED)
    return critical ? "Now critical" : "Now wider";
  return critical ? "Critical" : "Warning";
}

std::string IncidentSentence(const v1::Event& event, Transform transform, StepName step,
                             std::optional<double> gap) {
  const v1::Incident& incident = event.incident();
  const std::string rarity = RarityPhrase(incident.rarity(), gap);
  const bool slope = incident.what() == v1::Incident::WHAT_SLOPE;
  return fmt::format("{}: {} has been {} since {}, at {}; that {} {}.", SeverityHead(incident),
                     Subject(event.series(), incident, transform), Condition(incident),
                     incident.since_time(),
                     Figures(incident, transform, slope ? fmt::format(" per {}", step.word) : ""),
                     rarity.starts_with("about") ? "happens" : "is", rarity);
}

std::string IncidentPhrase(const v1::Incident& incident, Transform transform) {
  const std::string head =
      fmt::format("{}: {}", EnumWord(v1::Incident::Severity_Name(incident.severity())),
                  EnumWord(v1::Incident::What_Name(incident.what())));
  if (!incident.has_direction()) return fmt::format("{} since {}", head, incident.since_time());
  return fmt::format("{} {} since {}, at {}", head,
                     EnumWord(v1::Direction_Name(incident.direction())), incident.since_time(),
                     Figures(incident, transform));
}

std::string SilenceSentence(const v1::Event& event, double seconds) {
  return fmt::format("Warning: {} has been silent since {}, for {} or more.", event.series(),
                     event.time(), FormatDuration(seconds));
}

// What began as a jump may have turned out to be a slope. The sentence keeps to what was said.
std::string ClosingSentence(const v1::Event& event, const v1::Incident& before,
                            Transform transform) {
  const v1::Incident& now = event.incident();
  const std::string subject = Subject(event.series(), before, transform);
  const std::string past = fmt::format("{} since {}", Condition(before), before.since_time());
  const bool silence = before.what() == v1::Incident::WHAT_SILENCE;
  const bool alike = now.what() == before.what();
  const auto figures = [&](const v1::Incident& of) {
    return silence ? "" : ", at " + Figures(of, transform);
  };
  switch (now.ending()) {
    case v1::Incident::ENDING_RETURNED:
      return fmt::format("Recovered: {} {} at {}; it had been {}{}.", subject,
                         silence  ? "sent a value again"
                         : !alike ? "was back to normal"
                                  : fmt::format("was back to {}{}",
                                                Figure(now.value(), before.value(), NoiseOf(now)),
                                                Sign(now, transform)),
                         event.time(), past, figures(before));
    case v1::Incident::ENDING_ACCEPTED:
      return fmt::format("Accepted: {} has been {}{}, and that is now taken as normal.", subject,
                         past, figures(alike ? now : before));
    case v1::Incident::ENDING_WITHDRAWN:
      return fmt::format("Withdrawn: {} was judged again, which ends the report that it was {}.",
                         subject, past);
    default:
      return fmt::format("Gone: {} had been {}, and the series has ended or was reset.", subject,
                         past);
  }
}

}  // namespace breakwatch
