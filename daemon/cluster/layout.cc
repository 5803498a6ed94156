#include "daemon/cluster/layout.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "base/text.h"
#include "daemon/runtime/checksum.h"
#include "detectors/core/record.h"

namespace breakwatch {
namespace {

// An event that is published again within this time is known by its id.
constexpr std::chrono::hours kIdWindow{24};

// A stream's description starts with "format N,". 0 if it does not.
int FormatIn(std::string_view description) {
  constexpr std::string_view kStart = "format ";
  int format = 0;
  if (description.starts_with(kStart)) {
    std::from_chars(description.data() + kStart.size(), description.data() + description.size(),
                    format);
  }
  return format;
}

}  // namespace

Layout::Layout(const Settings& settings)
    : cluster_(settings.cluster),
      keep_events_(settings.keep_events),
      partitioning_(Partitioner(settings).Description()) {}

bool Layout::Lost(JetStream& jetstream, const std::string& log_id) const {
  if (!jetstream.Exists(bookmarks())) return true;
  const std::optional<NatsMessage> id = jetstream.Last(bookmarks(), bookmarks().subject);
  return id && id->data != log_id;
}

std::string Layout::Ensure(JetStream& jetstream) const {
  const auto describe = [&](int format) {
    return fmt::format("format {}, {}", format, partitioning_);
  };
  const std::string wanted = describe(kStateFormat);
  const auto ensure = [&](const Stream& stream, const StreamLimits& limits) {
    StreamState state = jetstream.Ensure(stream, limits, cluster_.replicas, wanted);
    const int format = FormatIn(state.description);
    if (format > kStateFormat) {
      throw NatsError(fmt::format(
          "the stream {} has format {}, from a newer breakwatch; this node reads up to {}. "
          "Upgrade it",
          stream.name(), format, kStateFormat));
    }
    if (state.description != describe(format)) {
      throw NatsError(fmt::format("the stream {} has {}, but this node has '{}'; {}", stream.name(),
                                  Quoted(state.description), wanted, kFixedSettings));
    }
    if (format < kStateFormat) jetstream.SetDescription(stream, wanted);
    return state;
  };
  const StreamState log = ensure(events(), {.messages = keep_events_, .id_window = kIdWindow});
  ensure(checkpoints(), {});
  ensure(bookmarks(), {.messages_per_subject = 1});
  ensure(workers(), {.messages_per_subject = 1, .age = kWorkerLifetime});
  for (int partition = 0; partition < partitions(); ++partition) {
    ensure(observations(partition), {.bytes = cluster_.backlog});
  }
  ensure(ingest(), {.bytes = cluster_.backlog});
  // Its replicas note their own times of creation, so the id is stored.
  const std::string subject = bookmarks().subject;
  if (jetstream.State(bookmarks(), subject).subjects.empty()) {
    jetstream.Store({{subject, fmt::format("{:016x}", Checksum(log.created)), "log-id"}});
  }
  const std::optional<NatsMessage> id = jetstream.Last(bookmarks(), subject);
  if (!id) throw NatsError("the id of the event log has yet to reach every replica");
  return id->data;
}

Partitioner::Partitioner(const Settings& settings) : partitions_(settings.cluster.partitions) {
  std::vector<SeriesRule> rules(settings.rules.begin(), settings.rules.end());
  rules.push_back({Selector::Glob("*"), settings.defaults});
  for (const SeriesRule& rule : rules) {
    for (const std::string& name : rule.settings.regressors) groups_[name] = name;
  }
  for (const DerivedSeries& derived : settings.derived) {
    groups_[derived.name] = derived.name;
    for (const Formula::Term& term : derived.formula.terms()) groups_[term.series] = term.series;
  }
  // Union-find with path halving. A group is named by its least regressor.
  const auto group_of = [&](std::string name) {
    while (groups_.at(name) != name) {
      std::string& parent = groups_.at(name);
      name = parent = groups_.at(parent);
    }
    return name;
  };
  const auto join = [&](const std::string& a, const std::string& b) {
    const std::string first = group_of(a);
    const std::string second = group_of(b);
    groups_.at(std::max(first, second)) = std::min(first, second);
  };
  for (const SeriesRule& rule : rules) {
    for (const std::string& name : rule.settings.regressors)
      join(name, rule.settings.regressors.front());
  }
  for (const DerivedSeries& derived : settings.derived) {
    for (const Formula::Term& term : derived.formula.terms()) join(derived.name, term.series);
  }
  for (const auto& [name, group] : groups_) {
    if (const auto& own = settings.For(name).regressors; !own.empty()) join(name, own.front());
  }
  for (auto& [name, group] : groups_) group = group_of(name);

  while (!rules.empty() && rules.back().settings.regressors.empty()) rules.pop_back();
  for (const SeriesRule& rule : rules) {
    const std::vector<std::string>& regressors = rule.settings.regressors;
    rules_.emplace_back((rule.match.is_glob() ? "" : "select ") + rule.match.text(),
                        regressors.empty() ? "" : groups_.at(regressors.front()));
    index_.Add(rule.match);
  }
}

int Partitioner::operator()(std::string_view series) const {
  std::string_view key = series;
  if (const auto found = groups_.find(series); found != groups_.end()) {
    key = found->second;
  } else if (const auto rule = index_.FirstMatch(series); rule && !rules_[*rule].second.empty()) {
    key = rules_[*rule].second;
  }
  return static_cast<int>(Checksum(key) % static_cast<std::uint64_t>(partitions_));
}

std::string Partitioner::Description() const {
  std::string ties;
  for (const auto& [pattern, group] : rules_) ties += Archived(pattern, group);
  for (const auto& [name, group] : groups_) ties += Archived(name, group);
  return fmt::format("{} partitions, regressors {:016x}", partitions_, Checksum(ties));
}

std::vector<std::string> ShareTasks(int tasks, const std::vector<std::string>& workers) {
  std::vector<std::tuple<std::uint64_t, int, std::string_view>> bids;
  for (int task = 0; task < tasks; ++task) {
    for (const std::string& worker : workers)
      bids.emplace_back(Checksum(worker, task), task, worker);
  }
  std::ranges::sort(bids);
  std::vector<std::string> owners(tasks);
  std::map<std::string_view, std::size_t> shares;
  const std::size_t fair = workers.empty() ? 0 : owners.size() / workers.size();
  for (const std::size_t cap : {fair, fair + 1}) {
    for (const auto& [weight, task, worker] : bids) {
      if (!owners[task].empty() || shares[worker] >= cap) continue;
      owners[task] = worker;
      ++shares[worker];
    }
  }
  return owners;
}

}  // namespace breakwatch
