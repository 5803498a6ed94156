#include "config/loader.h"

#include <fmt/format.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "base/small_file.h"
#include "base/text.h"
#include "config/conflicts.h"
#include "config/derived.h"
#include "config/keys.h"
#include "config/yaml_limits.h"

namespace breakwatch {
namespace {

constexpr std::string_view kDefaults = "defaults.";
constexpr std::size_t kLargestFile = 4 << 20;

// A key that was given a value, and where.
struct Assignment {
  std::string path;
  YAML::Node value;
  std::string place;
  std::string folder;
};

// Where YAML came from: a file, whose nodes know their lines, or one --set.
struct Source {
  std::string name;
  bool has_lines = true;
  std::string folder;

  std::string Place(const YAML::Mark& mark) const {
    return has_lines && !mark.is_null() ? fmt::format("{}:{}", name, mark.line + 1) : name;
  }
};

[[noreturn]] void Fail(const std::string& place, const std::string& problem) {
  throw ConfigError(place + ": " + problem);
}

template <typename Target>
void AddPaths(const std::vector<Key<Target>>& keys, std::string_view prefix,
              std::vector<std::string>& paths) {
  for (const auto& key : keys) paths.push_back(std::string(prefix) + key.path);
}

std::vector<std::string> TopLevelPaths() {
  std::vector<std::string> paths{"sources", "series", "webhooks", "derived", "groups"};
  AddPaths(DaemonKeys(), "", paths);
  AddPaths(SeriesKeys(), kDefaults, paths);
  return paths;
}

std::vector<std::string> RulePaths() {
  std::vector<std::string> paths{"match", "select"};
  AddPaths(SeriesKeys(), "", paths);
  return paths;
}

// The valid key nearest to `key`, which was written under `prefix`.
std::string Suggest(const std::string& prefix, const std::string& key,
                    const std::vector<std::string>& paths) {
  std::vector<std::string> neighbours;
  const auto depth = std::count(key.begin(), key.end(), '.');
  for (const std::string& path : paths) {
    if (path.ends_with("." + key) || path == key) return path;  // The right key in the wrong place.
    if (!path.starts_with(prefix)) continue;
    std::size_t end = path.find('.', prefix.size());
    for (auto i = depth; i > 0 && end != std::string::npos; --i) end = path.find('.', end + 1);
    neighbours.push_back(path.substr(0, end).substr(prefix.size()));
  }
  return Nearest(key, neighbours);
}

// Flattens nested maps into assignments. It descends only along known paths, so however aliases
// are tied together the work is bounded.
class Flattener {
 public:
  Flattener(Source source, std::vector<std::string> paths)
      : source_(std::move(source)), paths_(std::move(paths)) {}

  void AddMap(const YAML::Node& map, const std::string& prefix, const std::string& place) {
    if (map.IsNull()) return;
    if (!map.IsMap()) {
      const std::string what = prefix.empty() ? "this" : prefix.substr(0, prefix.size() - 1);
      Fail(place, fmt::format("{} must hold 'key: value' lines, such as '{}: ...'", what,
                              Suggest(prefix, "", paths_)));
    }
    for (const auto& entry : map) {
      Add(prefix, entry.first.Scalar(), entry.second, source_.Place(entry.first.Mark()));
    }
  }

  void Add(const std::string& prefix, const std::string& key, const YAML::Node& value,
           const std::string& place) {
    const std::string path = prefix + key;
    if (const auto [first, fresh] = seen_.emplace(path, place); !fresh) {
      Fail(place, fmt::format("{} is repeated; it is first set at {}", Quoted(key), first->second));
    }
    if (std::find(paths_.begin(), paths_.end(), path) != paths_.end()) {
      assignments_.push_back({path, value, place, source_.folder});
    } else if (std::any_of(paths_.begin(), paths_.end(), [&](const std::string& known) {
                 return known.starts_with(path + ".");
               })) {
      AddMap(value, path + ".", place);
    } else if (value.IsNull() && key.find(')') != std::string::npos) {
      Fail(place, "between { and }, a value with a comma in it needs quotes");
    } else {
      Fail(place,
           fmt::format(
               "unknown key {}; did you mean '{}'?",
               Quoted(key.find("://") == std::string::npos ? key : WithoutSecrets(key, false)),
               Suggest(prefix, key, paths_)));
    }
  }

  const std::vector<Assignment>& assignments() const { return assignments_; }

 private:
  Source source_;
  std::vector<std::string> paths_;
  std::map<std::string, std::string> seen_;
  std::vector<Assignment> assignments_;
};

// A period may also be written {from: A, to: B}.
std::string WordOf(const YAML::Node& node) {
  if (node.IsMap() && node.size() == 2 && node["from"] && node["to"]) {
    return node["from"].Scalar() + ".." + node["to"].Scalar();
  }
  // YAML reads {job="shop"} as a map.
  if (node.IsMap() && node.size() > 0 &&
      node.begin()->first.Scalar().find('=') != std::string::npos)
    throw std::invalid_argument(R"(needs quotes around a selector, as in '{job="shop"}')");
  if (!node.IsScalar()) {
    throw std::invalid_argument(node.IsNull() ? "has no value"
                                              : "cannot hold nested keys or lists");
  }
  return node.Scalar();
}

Written WrittenIn(const Assignment& assignment) {
  const YAML::Node& node = assignment.value;
  if (node.IsMap() && (assignment.path == "labels" || assignment.path == "defaults.labels")) {
    Written pairs{.is_list = true};
    for (const auto& entry : node)
      pairs.words.push_back(entry.first.Scalar() + '=' + WordOf(entry.second));
    return pairs;
  }
  if (!node.IsSequence()) return {.words = {WordOf(node)}, .folder = assignment.folder};
  Written written{.is_list = true, .folder = assignment.folder};
  for (const YAML::Node& item : node) written.words.push_back(WordOf(item));
  return written;
}

template <typename Target>
void Apply(const std::vector<Key<Target>>& keys, std::string_view path,
           const Assignment& assignment, Target& target) {
  const auto key = std::find_if(keys.begin(), keys.end(),
                                [&](const Key<Target>& known) { return known.path == path; });
  try {
    key->read(WrittenIn(assignment), target);
    if constexpr (std::is_same_v<Target, SeriesSettings>) {
      target.monitor.regressors = static_cast<int>(target.regressors.size());
      if (path == "transform") target.transform_given.value = true;
      Validate(target.monitor);
    }
  } catch (const OptionError& error) {
    Fail(assignment.place, error.what());
  } catch (const std::invalid_argument& error) {
    Fail(assignment.place, fmt::format("{} {}", path, error.what()));
  }
}

Selector ReadPattern(const Assignment& assignment) try {
  return assignment.path == "match" ? Selector::Glob(assignment.value.Scalar())
                                    : Selector::Parse(WordOf(assignment.value));
} catch (const std::invalid_argument& error) {
  Fail(assignment.place, fmt::format("{} {}", assignment.path, error.what()));
}

SeriesRule ReadRule(const YAML::Node& node, const Source& source, const SeriesSettings& defaults) {
  const std::string place = source.Place(node.Mark());
  Flattener flattener(source, RulePaths());
  flattener.AddMap(node, "", place);
  SeriesRule rule{.settings = defaults};
  for (const Assignment& assignment : flattener.assignments()) {
    if (assignment.path == "match" || assignment.path == "select") {
      if (!rule.match.empty()) Fail(assignment.place, "a rule takes 'match' or 'select', not both");
      rule.match = ReadPattern(assignment);
    } else {
      Apply(SeriesKeys(), assignment.path, assignment, rule.settings);
    }
  }
  if (rule.match.empty() || !IsPrintable(rule.match.text())) {
    Fail(place,
         "a rule under series needs 'match', with one name or a pattern such as \"us.*\"; or "
         "'select', with a selector");
  }
  return rule;
}

// `problem` says what is wrong with an entry, given those before it.
template <typename Entry, typename Problem>
std::vector<Entry> ReadList(const Assignment& list, const Source& source,
                            const std::vector<Key<Entry>>& keys, std::string_view start,
                            Problem problem) {
  if (!list.value.IsNull() && !list.value.IsSequence()) {
    Fail(list.place,
         fmt::format("{} must be a list, each entry starting with '- {}'", list.path, start));
  }
  std::vector<std::string> paths;
  AddPaths(keys, "", paths);
  std::vector<Entry> entries;
  for (const YAML::Node& node : list.value) {
    const std::string place = source.Place(node.Mark());
    Flattener flattener(source, paths);
    flattener.AddMap(node, "", place);
    Entry entry;
    if constexpr (requires { entry.place; }) entry.place.value = place;
    for (const Assignment& assignment : flattener.assignments())
      Apply(keys, assignment.path, assignment, entry);
    if (const char* why = problem(entry, entries)) Fail(place, why);
    entries.push_back(std::move(entry));
  }
  return entries;
}

const char* SourceProblem(const SourceSettings& source,
                          const std::vector<SourceSettings>& earlier) {
  if (source.name.empty()) return "a source needs 'name'";
  if (source.url ? source.prometheus || source.query : !source.prometheus || !source.query)
    return "a source needs either 'prometheus' and 'query', or 'url'";
  if (source.url && source.delay) return "'delay' is for a source with a 'query'";
  if (source.query && !(source.columns.empty() && source.flags.empty()))
    return "'columns' and 'flags' are for a source with a 'url'";
  if (source.query && source.name.find_first_of("{}") != std::string::npos)
    return "a source's name cannot have labels; the query gives those";
  if (source.Every() < 0.01 || source.Every() > 366 * 86400)
    return "a source's 'every' must be from 10ms to 1y";
  return std::ranges::count(earlier, source.name, &SourceSettings::name) > 0
             ? "an earlier source has the same name"
             : nullptr;
}

const char* WebhookProblem(const Webhook& webhook, const std::vector<Webhook>& earlier) {
  if (webhook.url.empty() && !webhook.url_file) return "a webhook needs 'url' or 'url_file'";
  if (!webhook.url.empty() && webhook.url_file)
    return "a webhook takes 'url' or 'url_file', not both";
  const auto identity = [](const Webhook& one) {
    return one.name.value_or(one.url_file.value_or(one.url));
  };
  return std::ranges::count(earlier, identity(webhook), identity) > 0
             ? "an earlier webhook has the same URL or name; give each its own 'name'"
             : nullptr;
}

const char* GroupProblem(const GroupSettings& group, const std::vector<GroupSettings>& earlier) {
  if (group.name.empty() || group.match.empty() == group.members.empty())
    return "a group needs 'name' and 'match', 'select' or 'members', but only one of those three";
  if (!group.by.empty() && group.name.find('{') != std::string::npos)
    return "a group with 'by' cannot have { in its name";
  if (!(group.false_alarm_every >= kShortestRunLength &&
        group.false_alarm_every <= kLongestRunLength))
    return "a group's false_alarm_every must be from 100 to 1e9 rounds, or a duration";
  return std::ranges::count(earlier, group.name, &GroupSettings::name) > 0
             ? "an earlier group has the same name"
             : nullptr;
}

const char* DerivedProblem(const DerivedSeries& derived,
                           const std::vector<DerivedSeries>& earlier) {
  if (derived.name.empty() || derived.formula.terms().empty())
    return "a derived series needs 'name' and 'formula'";
  return std::ranges::count(earlier, derived.name, &DerivedSeries::name) > 0
             ? "an earlier derived series has the same name"
             : nullptr;
}

std::string_view LikelyCause(const std::string& text, const std::string& error) {
  const auto has = [](const std::string& in, std::string_view part) {
    return in.find(part) != std::string::npos;
  };
  if (has(error, "alias") || has(error, "anchor"))
    return "; a pattern that starts with * needs quotes";
  if (has(text, "\n\t")) return "; indent with spaces, not tabs";
  if (has(text, "\u00a0")) return "; it has a no-break space, as text from a web page often does";
  if (has(text, "```")) return "; remove the ``` lines";
  if (has(error, "flow") && (has(text, "=\"") || has(text, "=~\"")))
    return "; a selector needs single quotes around it";
  return "";
}

YAML::Node ParseYaml(const std::string& text, const Source& source, std::optional<int> deepest) {
  try {
    if (deepest) RequireModestYaml(text, *deepest);
    const std::vector<YAML::Node> documents = YAML::LoadAll(text);
    for (std::size_t i = 1; i < documents.size(); ++i) {
      if (documents[i].IsNull()) continue;
      Fail(source.Place(documents[i].Mark()), "a second YAML document starts here; remove the ---");
    }
    return documents.empty() ? YAML::Node() : documents.front();
  } catch (const YamlLimitError& error) {
    Fail(source.Place(error.mark), error.msg);
  } catch (const YAML::Exception& error) {
    Fail(source.Place(error.mark),
         fmt::format("not valid YAML: {}{}", IsPrintable(error.msg) ? error.msg : Quoted(error.msg),
                     LikelyCause(text, error.msg)));
  }
}

class Loader {
 public:
  // Without `deepest` the text is trusted, and no limit applies.
  explicit Loader(std::optional<int> deepest) : deepest_(deepest) {}

  void AddFile(std::string yaml, const std::string& name) {
    // yaml-cpp does not take CR alone for the end of a line.
    if (yaml.find('\n') == std::string::npos) std::replace(yaml.begin(), yaml.end(), '\r', '\n');
    const Source source{.name = name, .folder = std::filesystem::path(name).parent_path()};
    Flattener flattener(source, TopLevelPaths());
    const YAML::Node root = ParseYaml(yaml, source, deepest_);
    flattener.AddMap(root, "", source.Place(root.Mark()));
    Take(flattener, source);
  }

  void AddOverride(const std::string& override) {
    const std::size_t equals = override.find('=');
    const bool secret =
        !override.starts_with("listen") && (override.find("://") != std::string::npos ||
                                            override.find("webhook") != std::string::npos);
    const Source source{"--set " + Quoted(override.substr(0, secret ? equals : override.size())),
                        false};
    if (equals == std::string::npos) Fail(source.name, "expected KEY=VALUE, such as warmup=20");
    const std::string key(Trim(override.substr(0, equals)));
    std::string value(Trim(override.substr(equals + 1)));
    // A list needs no brackets on the command line, where shells make them awkward.
    if (value.find(',') != std::string::npos && value.find_first_of("[{\"'") != 0) {
      value = "[" + value + "]";
    }
    const std::vector<std::string> paths = TopLevelPaths();
    const std::string head = key.substr(0, key.find('.'));
    const bool bare = std::none_of(paths.begin(), paths.end(), [&](const std::string& path) {
      return path.substr(0, path.find('.')) == head;
    });
    Flattener flattener(source, paths);
    flattener.Add(bare ? std::string(kDefaults) : "", key, ParseYaml(value, source, deepest_),
                  source.name);
    Take(flattener, source);
  }

  // Rules are read last, since they start from the final defaults.
  Settings Finish() {
    if (const std::optional<Conflict> conflict = FindConflict(settings_)) {
      Fail(places_[conflict->key], conflict->key + " " + conflict->problem);
    }
    if (!rules_ || rules_->value.IsNull()) return settings_;
    if (!rules_->value.IsSequence()) {
      Fail(rules_->place, "series must be a list of rules, each starting with '- match: NAME'");
    }
    for (const YAML::Node& node : rules_->value) {
      settings_.rules.Add(ReadRule(node, rules_source_, settings_.defaults));
    }
    return settings_;
  }

 private:
  void Take(const Flattener& flattener, const Source& source) {
    for (const Assignment& assignment : flattener.assignments()) {
      const std::string_view path = assignment.path;
      if (path == "series") {
        rules_.emplace(assignment);
        rules_source_ = source;
      } else if (path == "sources") {
        settings_.sources = ReadList(assignment, source, SourceKeys(), "name: NAME", SourceProblem);
      } else if (path == "webhooks") {
        settings_.webhooks =
            ReadList(assignment, source, WebhookKeys(), "url: URL", WebhookProblem);
      } else if (path == "derived") {
        settings_.derived =
            ReadList(assignment, source, DerivedKeys(), "name: NAME", DerivedProblem);
        SortByInputs(settings_.derived);
      } else if (path == "groups") {
        settings_.groups = ReadList(assignment, source, GroupKeys(), "name: NAME", GroupProblem);
        places_[assignment.path] = assignment.place;
      } else if (path.starts_with(kDefaults)) {
        Apply(SeriesKeys(), path.substr(kDefaults.size()), assignment, settings_.defaults);
      } else {
        Apply(DaemonKeys(), path, assignment, settings_);
        places_[assignment.path] = assignment.place;
      }
    }
  }

  std::optional<int> deepest_;
  Settings settings_;
  std::map<std::string, std::string> places_;  // Where each daemon key was last set.
  std::optional<Assignment> rules_;
  Source rules_source_;
};

}  // namespace

Settings ParseSettings(const std::string& yaml, const std::string& name,
                       const std::vector<std::string>& overrides) {
  const auto load = [&](int deepest) {
    Loader loader(deepest);
    loader.AddFile(yaml, name);
    for (const std::string& override : overrides) loader.AddOverride(override);
    return loader.Finish();
  };
  // The limit on nesting is itself a setting. No valid file reaches the built-in one.
  Settings settings = load(Limits().yaml_depth);
  return settings.limits.yaml_depth < Limits().yaml_depth ? load(settings.limits.yaml_depth)
                                                          : settings;
}

Settings ParseStoredSettings(const std::string& yaml, const std::string& name) {
  Loader loader(std::nullopt);
  loader.AddFile(yaml, name);
  return loader.Finish();
}

Settings LoadSettings(const std::optional<std::string>& path,
                      const std::vector<std::string>& overrides) {
  if (!path) return ParseSettings("", "", overrides);
  std::string text;
  try {
    text = ReadSmallFile(*path, kLargestFile);
  } catch (const std::invalid_argument& error) {
    Fail(*path, error.what());
  }
  return ParseSettings(text, *path, overrides);
}

}  // namespace breakwatch
