#include "base/time_zones.h"

#include <absl/time/time.h>

#include <algorithm>
#include <cctype>

namespace breakwatch {

std::optional<TimeZone> FindTimeZone(const std::string& name) {
  if (name == TimeZone().name) return TimeZone();
  // Abseil would take a path too, or the machine's own zone, which differs from node to node.
  const auto allowed = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("/_+-").find(static_cast<char>(c)) != std::string_view::npos;
  };
  absl::TimeZone rules;
  if (name.empty() || std::isupper(static_cast<unsigned char>(name[0])) == 0 ||
      !std::ranges::all_of(name, allowed) || !absl::LoadTimeZone(name, &rules)) {
    return std::nullopt;
  }
  const absl::Time end = absl::FromCivil(absl::CivilYear(2081), rules);
  TimeZone zone{.name = name};
  absl::TimeZone::CivilTransition next;
  for (absl::Time at = absl::UnixEpoch(); at < end; at = rules.At(next.to).trans) {
    zone.changes.push_back({absl::ToUnixSeconds(at), rules.At(at).offset});
    if (!rules.NextTransition(at, &next)) break;
  }
  return zone;
}

}  // namespace breakwatch
