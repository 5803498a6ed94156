#include "daemon/messages/group_sentences.h"

#include <fmt/format.h>

#include <algorithm>

#include "daemon/messages/incident_sentences.h"

namespace breakwatch {
namespace {

constexpr int kNamed = 3;

std::string Subject(const v1::Event& event) {
  const bool estimated = static_cast<int>(event.count()) > event.members_size();
  return fmt::format("{}{} of the {} series in {}", estimated ? "about " : "", event.count(),
                     event.group_size(), event.series());
}

std::string Condition(const v1::Event& event) {
  const auto& members = event.members();
  const auto up = std::ranges::count(members, v1::DIRECTION_UP, &v1::GroupMember::direction);
  if (event.incident().what() == v1::Incident::WHAT_SPREAD || event.change() == v1::CHANGE_VARIANCE)
    return 2 * up > members.size() ? "unusually noisy" : "unusually still";
  if (up == 0 && std::ranges::count(members, 0.0, &v1::GroupMember::value) == members.size())
    return "at zero";
  return up == 0 ? "unusually low" : up == members.size() ? "unusually high" : "off course";
}

std::string Leaders(const v1::Event& event) {
  const bool spread =
      event.incident().what() == v1::Incident::WHAT_SPREAD || event.change() == v1::CHANGE_VARIANCE;
  std::vector<std::string> leaders;
  for (int i = 0; i < std::min(kNamed, event.members_size()); ++i) {
    const v1::GroupMember& member = event.members(i);
    leaders.push_back(fmt::format(
        "{} ({}{}, expected {})", member.series(), spread ? "spread " : "",
        Figure(member.value(), member.expected()), Figure(member.expected(), member.value())));
  }
  return fmt::format("{}{}", event.count() > kNamed ? ", first and most " : ": ",
                     fmt::join(leaders, ", "));
}

}  // namespace

std::string GroupSentence(const v1::Event& event, std::optional<double> gap) {
  const v1::Incident& incident = event.incident();
  const std::string_view has = event.count() == 1 ? "has" : "have";
  const std::string past =
      fmt::format("been {} since {}", Condition(event),
                  event.has_incident() ? incident.since_time() : event.break_time());
  switch (incident.ending()) {
    case v1::Incident::ENDING_RETURNED:
      return fmt::format("Recovered: {} was back at {}; {} had {}.", event.series(), event.time(),
                         Subject(event), past);
    case v1::Incident::ENDING_ACCEPTED:
      return fmt::format("Accepted: {} {} {}, and that is now taken as normal.", Subject(event),
                         has, past);
    case v1::Incident::ENDING_WITHDRAWN:
      return fmt::format(
          "Withdrawn: its members were judged again, which ends the report that {} "
          "had {}.",
          Subject(event), past);
    case v1::Incident::ENDING_GONE:
      return fmt::format("Gone: {} had {}, and they or the group have ended.", Subject(event),
                         past);
    default:
      break;
  }
  std::string sentence = fmt::format("{} {} {}{}", Subject(event), has, past, Leaders(event));
  if (!event.has_incident()) {
    sentence.front() = static_cast<char>(std::toupper(sentence.front()));
    return sentence + '.';
  }
  const std::string rarity = RarityPhrase(incident.rarity(), gap);
  return fmt::format("{}: {}; that {} {}.", SeverityHead(incident), sentence,
                     rarity.starts_with("about") ? "happens" : "is", rarity);
}

}  // namespace breakwatch
