#include "daemon/engine/probes.h"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "base/text.h"
#include "daemon/engine/engine.h"

namespace breakwatch {
namespace {

using v1::Pattern;

constexpr std::size_t kMostProbes = 1000;

// Empty unless it is a glob that reads like a selector.
std::string_view Advice(const Selector& pattern, Pattern::Use use) {
  const std::string& text = pattern.text();
  const std::size_t brace = text.find('{');
  if (!pattern.is_glob() || brace == std::string::npos) return "";
  const auto has = [&](std::string_view part) {
    return text.find(part, brace) != std::string::npos;
  };
  const bool meant_as_glob = has("*") && !has("=~") && !has("!~") && !has("!=") && !has("\", ");
  if (meant_as_glob || (!has("=") && !has("~"))) return "";
  return use == Pattern::USE_MATCH
             ? "looks like a selector, but is a glob for the whole name; use 'select'"
             : "looks like a selector, but is read as a glob; a selector has its values in quotes "
               "and no wildcards, as in {__name__=~\"http_.*\", job=\"app\"}";
}

std::vector<std::string> FirstFew(std::vector<std::string> sentences) {
  constexpr std::size_t kMost = 20;
  if (sentences.size() <= kMost + 1) return sentences;
  sentences[kMost] = fmt::format("and so on for {} more patterns", sentences.size() - kMost);
  sentences.resize(kMost + 1);
  return sentences;
}

}  // namespace

Probes::Probes(const Settings& settings) {
  const auto add = [&](const std::string& key, const std::vector<Selector>& all, Pattern::Use use) {
    for (const Selector& pattern : all) {
      if (pattern.text() != "*") probes_.push_back({key, pattern, use});
    }
  };
  const auto add_sink = [&](const std::string& prefix, const auto& sink) {
    add(prefix + "series", sink.series, Pattern::USE_SINK_SERIES);
    add(prefix + "select", sink.select, Pattern::USE_SINK_SELECT);
  };
  const auto add_own = [&](const std::string& prefix, const Selector& pattern) {
    pattern.is_glob() ? add(prefix + "match", {pattern}, Pattern::USE_MATCH)
                      : add(prefix + "select", {pattern}, Pattern::USE_SELECT);
  };
  add("prometheus.keep", settings.prometheus.keep, Pattern::USE_KEEP);
  add_sink("alertmanager.", settings.alertmanager);
  for (int number = 0; const Webhook& webhook : settings.webhooks)
    add_sink(fmt::format("webhook {}: ", webhook.name.value_or(std::to_string(++number))), webhook);
  for (const GroupSettings& group : settings.groups) {
    const std::string prefix = fmt::format("group {}: ", group.name);
    if (group.members.empty()) add_own(prefix, group.match);
    for (const std::string& name : group.members)
      add(prefix + "members", {Selector::Exact(name)}, Pattern::USE_MATCH);
  }
  for (int number = 0; const SeriesRule& rule : settings.rules)
    add_own(fmt::format("rule {}: ", ++number), rule.match);
}

v1::Request Probes::Question() const {
  v1::Request request;
  for (std::size_t i = 0; i < std::min(probes_.size(), kMostProbes); ++i) {
    Pattern& pattern = *request.mutable_list()->add_probes();
    pattern.set_text(probes_[i].pattern.text());
    pattern.set_use(probes_[i].use);
  }
  return request;
}

std::vector<std::string> Probes::Unmatched(const v1::SeriesList& answer) const {
  std::vector<std::string> sentences;
  for (const std::uint32_t place : answer.unmatched()) {
    const auto& [key, pattern, use] = probes_.at(place);
    const std::string_view advice = Advice(pattern, use);
    sentences.push_back(fmt::format("{} {} matches no series{}{}", key, Quoted(pattern.text()),
                                    advice.empty() ? "" : ". It ", advice));
  }
  return FirstFew(std::move(sentences));
}

std::vector<std::string> Probes::Lookalikes() const {
  std::vector<std::string> sentences;
  for (const auto& [key, pattern, use] : probes_) {
    if (const std::string_view advice = Advice(pattern, use); !advice.empty())
      sentences.push_back(fmt::format("{} {} {}", key, Quoted(pattern.text()), advice));
  }
  return FirstFew(std::move(sentences));
}

v1::SeriesList TryProbes(const Engine& engine, const v1::ListRequest& request) {
  // The engine waits meanwhile. Patterns that are left untried are not called unmatched.
  constexpr std::size_t kMostTries = 2000000;
  if (std::cmp_greater(request.probes_size(), kMostProbes))
    throw std::invalid_argument(fmt::format("a request takes at most {} probes", kMostProbes));
  std::vector<const Series*> all;
  engine.ForEach([&](const Series& series) {
    if (!series.forgotten()) all.push_back(&series);
  });
  v1::SeriesList list;
  std::size_t tries = 0;
  for (int place = 0; place < request.probes_size() && tries < kMostTries; ++place) {
    const std::string& text = request.probes(place).text();
    const Pattern::Use use = request.probes(place).use();
    if (use == Pattern::USE_MATCH && engine.Find(text) != nullptr) continue;
    const bool sink = use == Pattern::USE_SINK_SERIES || use == Pattern::USE_SINK_SELECT;
    const bool strict = use == Pattern::USE_SELECT || use == Pattern::USE_SINK_SELECT;
    const Selector pattern = use == Pattern::USE_MATCH ? Selector::Glob(text)
                             : strict                  ? Selector::Parse(text)
                                                       : Selector::GlobOrParse(text);
    const auto matches_series = [&](const Series* series) {
      ++tries;
      return sink                       ? pattern.Matches(series->name(), series->settings().labels)
             : use == Pattern::USE_KEEP ? pattern.MatchesMetricOr(series->name())
                                        : pattern.Matches(series->name());
    };
    const auto matches_group = [&](const Group& group) {
      return sink && pattern.Matches(group.name(), group.settings().labels);
    };
    if (std::ranges::none_of(all, matches_series) &&
        std::ranges::none_of(engine.groups().all(), matches_group))
      list.add_unmatched(place);
  }
  return list;
}

}  // namespace breakwatch
