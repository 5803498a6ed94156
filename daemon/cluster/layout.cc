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

Partitioner::Partitioner(const Settings& settings)
    : partitions_(settings.cluster.partitions), watched_(settings.groups) {
  std::vector<SeriesRule> rules(settings.rules.begin(), settings.rules.end());
  rules.push_back({Selector::Glob("*"), settings.defaults});
  for (const SeriesRule& rule : rules) {
    for (const std::string& name : rule.settings.regressors) ties_[name] = name;
  }
  for (const DerivedSeries& derived : settings.derived) {
    ties_[derived.name] = derived.name;
    for (const Formula::Term& term : derived.formula.terms()) ties_[term.series] = term.series;
  }
  // Union-find with path halving. A tie is named by its least regressor.
  const auto tie_of = [&](std::string name) {
    while (ties_.at(name) != name) {
      std::string& parent = ties_.at(name);
      name = parent = ties_.at(parent);
    }
    return name;
  };
  const auto join = [&](const std::string& a, const std::string& b) {
    const std::string first = tie_of(a);
    const std::string second = tie_of(b);
    ties_.at(std::max(first, second)) = std::min(first, second);
  };
  for (const SeriesRule& rule : rules) {
    for (const std::string& name : rule.settings.regressors)
      join(name, rule.settings.regressors.front());
  }
  for (const DerivedSeries& derived : settings.derived) {
    for (const Formula::Term& term : derived.formula.terms()) join(derived.name, term.series);
  }
  for (const auto& [name, tie] : ties_) {
    if (const auto& own = settings.For(name).regressors; !own.empty()) join(name, own.front());
  }
  for (auto& [name, tie] : ties_) tie = tie_of(name);

  while (!rules.empty() && rules.back().settings.regressors.empty()) rules.pop_back();
  for (const SeriesRule& rule : rules) {
    const std::vector<std::string>& regressors = rule.settings.regressors;
    rules_.emplace_back((rule.match.is_glob() ? "" : "select ") + rule.match.text(),
                        regressors.empty() ? "" : ties_.at(regressors.front()));
    index_.Add(rule.match);
  }

  // Groups may overlap, and their members may be tied, which no pattern tells in advance.
  if (!watched_.empty() && ties_.empty()) shared_by_ = watched_.front().by;
  for (const GroupSettings& group : watched_)
    std::erase_if(shared_by_,
                  [&](const auto& name) { return std::ranges::count(group.by, name) == 0; });
}

std::optional<std::string> Partitioner::PlaceOfGroups(std::string_view name) const {
  const auto claims = [&](const auto& group) { return group.Has(name) || group.Names(name); };
  if (std::ranges::none_of(watched_, claims)) return std::nullopt;
  return GroupSettings{.by = shared_by_}.NameFor(name);
}

int Partitioner::operator()(std::string_view series) const {
  std::string_view key = series;
  if (const auto found = ties_.find(series); found != ties_.end()) {
    key = found->second;
  } else if (const auto rule = index_.FirstMatch(series); rule && !rules_[*rule].second.empty()) {
    key = rules_[*rule].second;
  }
  const std::optional<std::string> grouped = PlaceOfGroups(series);
  if (grouped) key = *grouped;
  if (!watched_.empty() && !grouped && key.data() != series.data()) key = "";
  return static_cast<int>(Checksum(key) % static_cast<std::uint64_t>(partitions_));
}

std::string Partitioner::Description() const {
  std::string ties;
  for (const auto& [pattern, tie] : rules_) ties += Archived(pattern, tie);
  for (const auto& [name, tie] : ties_) ties += Archived(name, tie);
  std::string groups;
  for (const GroupSettings& group : watched_)
    groups +=
        Archived(group.name, group.match.text(), group.match.is_glob(), group.members, group.by);
  return fmt::format("{} partitions, regressors {:016x}{}", partitions_, Checksum(ties),
                     groups.empty() ? "" : fmt::format(", groups {:016x}", Checksum(groups)));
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
