// The path of observations through the engine: they are routed in order, run by shard, and their
// results gathered back into order.

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "base/text.h"
#include "daemon/engine/engine.h"

namespace breakwatch {
namespace {

// Fewer rows are done before another thread could wake.
constexpr std::size_t kFewestRowsShared = 256;

// Where the sockets and the classifications need the other cores, only rows as dear as those of
// restless series are worth taking one from them.
constexpr std::chrono::duration<double, std::nano> kCheapestSharedRow{150};

// Series that were made one after another lie side by side in memory, and share a shard.
constexpr SeriesId kNeighbours = 16;

// How many rows ahead each kind of memory is asked for.
constexpr std::size_t kSeriesAhead = 16;
constexpr std::size_t kHistoryAhead = 8;

}  // namespace

std::optional<std::string> NameProblem(std::string_view name, const Limits& limits) {
  if (name.empty()) return "it names no series";
  if (std::ssize(name) > limits.name_length) {
    return fmt::format("the name is longer than {} bytes (limits.name_length)", limits.name_length);
  }
  if (!IsPrintable(name)) return "the name has control characters or is not UTF-8";
  return std::nullopt;
}

// Makes a series for a new name, or says in the account why not.
Route Engine::Admit(std::string_view name, std::size_t row, Account& account) {
  const Limits& limits = settings_->limits;
  std::optional<std::string> problem = NameProblem(name, limits);
  if (!problem && std::cmp_greater_equal(by_name_.size(), limits.series)) {
    problem = fmt::format("there are {} series already (limits.series)", by_name_.size());
  }
  if (problem) {
    ++counters_.rejected;
    ++account.fates.rejected;
    account.rejections.push_back({row, *std::move(problem)});
    return {};
  }
  ++last_id_;
  if (journal_ != nullptr) journal_->Add(last_id_, JournalEntry::Creation{name});
  return Enter(Create(last_id_, name));
}

inline void Engine::Assign(const Route& route, std::size_t row, std::span<Shard> shards) {
  const bool first = route.coupled || shards.size() == 1;
  shards[first ? 0 : route.id / kNeighbours % shards.size()].tasks.push_back({route.series, row});
}

void Engine::Replay(std::span<const SeriesId> ids, std::span<const Observation> rows,
                    Outputs& outputs, bool for_groups) {
  // Series mostly come in the order in which they were made.
  auto next = by_id_.end();
  for (std::size_t row = 0; row < rows.size(); ++row, ++next) {
    if (next == by_id_.end() || next->first != ids[row]) next = by_id_.find(ids[row]);
    if (next == by_id_.end())
      throw ArchiveError("the journal speaks of a series that is not stored");
    Series& series = *next->second;
    Assign({&series, ids[row], !sources_.empty() && series.coupled()}, row, shards_);
  }
  parallel_for_.Run(shards_.size(), [&](std::size_t task) { Run(shards_[task], rows); });
  if (for_groups) RunGroups(shards_);
  for (Shard& shard : shards_) shard.context.for_groups.clear();
  Account unused;
  Gather(shards_, unused, outputs);
}

Account Engine::IngestRun(std::span<const Observation> rows, Outputs& outputs) {
  const bool many = rows.size() >= kFewestRowsShared;
  const bool shared = many && (!crowded_ || row_cost_ > kCheapestSharedRow);
  const std::span shards(shards_.data(), shared ? shards_.size() : 1);
  Account account;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const Observation& observation = rows[row];
    Route route = by_name_.FindNext(observation.series);
    if (route.series == nullptr && observation.mark != Mark::kEnd)
      route = Admit(observation.series, row, account);
    if (route.series == nullptr) continue;
    if (journal_ != nullptr) journal_->Add(route.id, observation);
    Assign(route, row, shards);
  }
  const auto start =
      many ? std::chrono::steady_clock::now() : std::chrono::steady_clock::time_point();
  if (shards.size() == 1) {
    Run(shards.front(), rows);
  } else {
    parallel_for_.Run(shards.size(), [&](std::size_t task) { Run(shards[task], rows); });
  }
  if (many) {
    const auto spent = (std::chrono::steady_clock::now() - start) * (shared ? 1.3 : 1.0);
    row_cost_ += (spent / CountOf(rows) - row_cost_) / 4;
  }
  if (!groups_.empty()) RunGroups(shards);
  Gather(shards, account, outputs);
  return account;
}

Receipt Engine::Ingest(const Observation& observation, Outputs& outputs) {
  Account account = Ingest(std::span(&observation, 1), outputs);
  const Counters& fates = account.fates;
  if (fates.rejected > 0) return {Fate::kRejected, std::move(account.rejections.front().reason)};
  return {fates.accepted > 0     ? Fate::kAccepted
          : fates.missing > 0    ? Fate::kMissing
          : fates.duplicates > 0 ? Fate::kDuplicate
          : fates.late > 0       ? Fate::kLate
                                 : Fate::kRevised};
}

void Engine::Run(Shard& shard, std::span<const Observation> rows) {
  auto& [tasks, context, output_rows, account] = shard;
  for (std::size_t i = 0; i < std::min(kSeriesAhead, tasks.size()); ++i) {
    tasks[i].series->Prefetch();
  }
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    if (i + kSeriesAhead < tasks.size()) tasks[i + kSeriesAhead].series->Prefetch();
    if (i + kHistoryAhead < tasks.size()) tasks[i + kHistoryAhead].series->PrefetchDeep();
    const std::size_t row = tasks[i].row;
    std::size_t told = context.for_groups.size();
    const Fate fate = tasks[i].series->Take(rows[row], context);
    for (; told < context.for_groups.size(); ++told) context.for_groups[told].row = row;
    account.fates.Count(fate);
    if (fate == Fate::kRejected) account.rejections.push_back({row, std::move(context.reason)});
    if (fate == Fate::kLate && !account.first_late) account.first_late = row;
    if (!context.outputs.empty()) output_rows.resize(context.outputs.size(), row);
  }
  tasks.clear();
}

// Each shard has its news in order, and neighbouring rows mostly share a shard.
void Engine::RunGroups(std::span<Shard> shards) {
  std::vector<Output>& outputs = for_groups_.context.outputs;
  std::vector<std::span<const MemberNews>> left;
  for (const Shard& shard : shards) left.emplace_back(shard.context.for_groups);
  const auto row_of = [](auto news) { return news.empty() ? SIZE_MAX : news.front().row; };
  while (true) {
    std::span<const MemberNews>& next = *std::ranges::min_element(left, {}, row_of);
    if (next.empty()) break;
    for (std::size_t row = next.front().row; !next.empty() && next.front().row <= row + 1;
         next = next.subspan(1)) {
      groups_.Take(next.front(), outputs, failures_);
      row = next.front().row;
      if (!outputs.empty()) for_groups_.output_rows.resize(outputs.size(), row);
    }
  }
  for (Shard& shard : shards) shard.context.for_groups.clear();
}

void Engine::Gather(std::span<Shard> shards, Account& account, Outputs& outputs) {
  std::vector<std::pair<std::size_t, Output*>> made;
  for (Shard& shard : shards) {
    std::ranges::copy(shard.context.unsettled, std::back_inserter(account.revised));
    Collect(shard.context);
    Account& part = shard.account;
    account.fates.Add(std::exchange(part.fates, {}));
    std::ranges::move(part.rejections, std::back_inserter(account.rejections));
    part.rejections.clear();
    if (const auto late = std::exchange(part.first_late, std::nullopt)) {
      account.first_late = std::min(*late, account.first_late.value_or(*late));
    }
    for (std::size_t i = 0; i < shard.output_rows.size(); ++i) {
      made.emplace_back(2 * shard.output_rows[i], &shard.context.outputs[i]);
    }
  }
  std::ranges::sort(account.rejections, {}, &Account::Problem::row);
  // A group's event follows those of the series whose row brought it.
  for (std::size_t i = 0; i < for_groups_.output_rows.size(); ++i)
    made.emplace_back(2 * for_groups_.output_rows[i] + 1, &for_groups_.context.outputs[i]);
  if (made.empty()) return;
  std::ranges::sort(made);  // One row's outputs lie in one vector, in their order.
  for (const auto& [row, output] : made) outputs.push_back(std::move(*output));
  for_groups_.context.outputs.clear();
  for_groups_.output_rows.clear();
  for (Shard& shard : shards) {
    shard.context.outputs.clear();
    shard.output_rows.clear();
  }
}

// Takes all but the outputs.
void Engine::Collect(Context& context) {
  counters_.Add(std::exchange(context.counters, {}));
  unsettled_.insert(context.unsettled.begin(), context.unsettled.end());
  context.unsettled.clear();
  std::ranges::move(context.failures, std::back_inserter(failures_));
  context.failures.clear();
  std::ranges::move(context.costs, std::back_inserter(costs_));
  context.costs.clear();
  for (const Output& output : context.outputs) {
    const auto* event = std::get_if<v1::Event>(&output.content);
    if (event != nullptr && event->has_incident()) NoteIncidents(*Find(output.origin.series));
  }
}

void Engine::Collect(Context& context, Outputs& outputs) {
  Collect(context);
  std::ranges::move(context.outputs, std::back_inserter(outputs));
  context.outputs.clear();
  for (const MemberNews& news : context.for_groups) groups_.Take(news, outputs, failures_);
  context.for_groups.clear();
}

}  // namespace breakwatch
