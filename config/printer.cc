#include <fmt/format.h>

#include "config/keys.h"
#include "config/loader.h"

namespace breakwatch {
namespace {

// Prints the keys whose values differ from `base`, or all if it is null.
template <typename Target>
std::string PrintKeys(const std::vector<Key<Target>>& keys, const Target& target,
                      const Target* base, std::string_view indent) {
  std::string yaml;
  std::string open_section;
  for (const Key<Target>& key : keys) {
    const std::string value = key.print(target);
    if (value.empty() || (base != nullptr && value == key.print(*base))) continue;
    const std::size_t dot = key.path.find('.');
    if (dot == std::string::npos) {
      yaml += fmt::format("{}{}: {}\n", indent, key.path, value);
      continue;
    }
    if (key.path.substr(0, dot) != open_section) {
      open_section = key.path.substr(0, dot);
      yaml += fmt::format("{}{}:\n", indent, open_section);
    }
    yaml += fmt::format("{}  {}: {}\n", indent, key.path.substr(dot + 1), value);
  }
  return yaml;
}

std::string PrintSeriesSettings(const Settings& settings) {
  std::string yaml =
      "defaults:\n" + PrintKeys<SeriesSettings>(SeriesKeys(), settings.defaults, nullptr, "  ");
  yaml += settings.rules.empty() ? "series: []\n" : "series:\n";
  for (const SeriesRule& rule : settings.rules) {
    yaml += fmt::format("  - {}: {}\n", rule.match.is_glob() ? "match" : "select",
                        YamlString(rule.match.text()));
    yaml += PrintKeys(SeriesKeys(), rule.settings, &settings.defaults, "    ");
  }
  if (!settings.groups.empty()) yaml += "groups:\n";
  for (const GroupSettings& group : settings.groups)
    yaml += PrintKeys<GroupSettings>(GroupKeys(), group, nullptr, "    ").replace(2, 1, "-");
  if (!settings.derived.empty()) yaml += "derived:\n";
  for (const DerivedSeries& derived : settings.derived)
    yaml += PrintKeys<DerivedSeries>(DerivedKeys(), derived, nullptr, "    ").replace(2, 1, "-");
  return yaml;
}

}  // namespace

std::string PrintSettings(const Settings& settings) {
  std::string yaml = PrintKeys<Settings>(DaemonKeys(), settings, nullptr, "");
  if (!settings.sources.empty()) yaml += "sources:\n";
  for (const SourceSettings& source : settings.sources)
    yaml += PrintKeys<SourceSettings>(SourceKeys(), source, nullptr, "    ").replace(2, 1, "-");
  yaml += settings.webhooks.empty() ? "webhooks: []\n" : "webhooks:\n";
  for (const Webhook& webhook : settings.webhooks) {
    yaml += PrintKeys<Webhook>(WebhookKeys(), webhook, nullptr, "    ").replace(2, 1, "-");
  }
  return yaml + PrintSeriesSettings(settings);
}

std::string PrintEngineSettings(const Settings& settings) {
  return fmt::format("limits:\n  join_window: {}\n{}", settings.limits.join_window,
                     PrintSeriesSettings(settings));
}

}  // namespace breakwatch
