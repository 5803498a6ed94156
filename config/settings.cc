#include "config/settings.h"

#include <algorithm>

namespace breakwatch {

void SeriesRules::Add(SeriesRule rule) {
  index_.Add(rule.match);
  rules_.push_back(std::move(rule));
}

const SeriesRule* SeriesRules::Find(std::string_view series) const {
  const std::optional<std::size_t> place = index_.FirstMatch(series);
  return place ? &rules_[*place] : nullptr;
}

const SeriesSettings& Settings::For(std::string_view series) const {
  const SeriesRule* rule = rules.Find(series);
  return rule != nullptr ? rule->settings : defaults;
}

bool GroupSettings::Has(std::string_view series) const {
  return members.empty() ? match.Matches(series) : std::ranges::count(members, series) > 0;
}

bool GroupSettings::Names(std::string_view group) const {
  return group == name || (!by.empty() && MetricIn(group) == name);
}

std::string GroupSettings::NameFor(std::string_view member) const {
  if (by.empty()) return name;
  const Labels own = LabelsIn(member);
  LabelViews shared;
  for (const auto& [key, value] : own) {
    if (std::ranges::count(by, key) > 0) shared.emplace_back(key, value);
  }
  return NameWithLabels(name, shared);
}

bool PrometheusRule::Keeps(std::string_view series) const {
  if (series.starts_with(kBandPrefix)) return false;
  const auto matches = [&](const Selector& one) { return one.MatchesMetricOr(series); };
  return std::ranges::any_of(keep, matches) && std::ranges::none_of(drop, matches);
}

bool IsLocal(std::string_view address) {
  if (address.starts_with("ipc://")) return true;
  if (address.starts_with("tcp://")) address.remove_prefix(std::string_view("tcp://").size());
  const std::string_view host = address.substr(0, address.rfind(':'));
  const bool numeric = host.find_first_not_of("0123456789.") == std::string_view::npos;
  return (numeric && host.starts_with("127.")) || host == "localhost" || host == "[::1]" ||
         host == "lo";
}

std::string WithoutSecrets(std::string_view url, bool keep_path) {
  const std::size_t scheme = url.find("://");
  std::string masked(url.substr(0, scheme == std::string_view::npos ? 0 : scheme + 3));
  url.remove_prefix(masked.size());
  // The last @ of all, since people leave slashes in passwords unescaped.
  if (const std::size_t at = url.rfind('@'); at != std::string_view::npos) {
    if (!keep_path && url.find('/') < at) return masked + "***";
    masked += "***@";
    url.remove_prefix(at + 1);
  }
  const std::size_t end = url.find_first_of(keep_path ? "?#" : "/?#");
  masked += url.substr(0, end);
  return end == std::string_view::npos ? masked : masked + url[end] + "***";
}

}  // namespace breakwatch
