#include "daemon/engine/queries.h"

#include <algorithm>

#include "base/text.h"
#include "daemon/engine/incident_pages.h"
#include "daemon/engine/probes.h"
#include "daemon/messages/event_filter.h"
#include "daemon/messages/search.h"

namespace breakwatch {
namespace {

v1::SeriesStatus BandOf(const Series& series) {
  v1::SeriesStatus status;
  status.set_series(series.name());
  v1::Band& band = *status.mutable_band();
  band.set_incident_open(!series.OpenIncidents().empty());
  if (const std::optional<Band> latest = series.monitor().LatestBand()) {
    band.set_value(latest->value);
    band.set_expected(latest->expected);
    band.set_lower(latest->lower);
    band.set_upper(latest->upper);
    band.set_rarity(latest->rarity);
  }
  return status;
}

void KeepLatest(std::uint32_t count, v1::SeriesView& view) {
  const int dropped =
      view.times_size() - static_cast<int>(std::min<std::uint32_t>(count, view.times_size()));
  view.set_first_index(view.first_index() + dropped);
  view.mutable_times()->DeleteSubrange(0, dropped);
  for (auto* column : {view.mutable_values(), view.mutable_steps(), view.mutable_increases()})
    column->erase(column->begin(), column->begin() + std::min(dropped, column->size()));
}

void AddBands(const Monitor& monitor, v1::SeriesView& view) {
  for (const std::optional<Band>& band : monitor.PastBands()) {
    view.add_expected(band ? band->expected : NAN);
    view.add_lower(band ? band->lower : NAN);
    view.add_upper(band ? band->upper : NAN);
  }
}

v1::SeriesList ListSeries(const Engine& engine, const Sequencer& sequencer,
                          const v1::ListRequest& request) {
  const std::string part = Lower(request.contains());
  const std::vector<Selector> select = SelectorsIn("select", {request.select()});
  const Search search(request.search());
  v1::SeriesList list;
  std::vector<const Series*> chosen;
  engine.ForEach([&](const Series& series) {
    if (series.forgotten() || (request.broken() && !series.has_broken())) return;
    if (request.bands() && (series.ended() || series.name().starts_with(kBandPrefix))) return;
    if (!part.empty() && Lower(series.name()).find(part) == std::string::npos) return;
    if (!select.empty() && !AnyMatches(select, series.name(), series.settings().labels)) return;
    if (!request.search().empty() && !search.Matches(series.name(), series.settings().labels))
      return;
    list.set_matches(list.matches() + 1);
    if (series.name() > request.after()) chosen.push_back(&series);
  });
  const auto end = chosen.begin() +
                   static_cast<std::ptrdiff_t>(std::min(chosen.size(), PageSize(request.limit())));
  std::ranges::partial_sort(chosen, end, {}, &Series::name);
  std::for_each(chosen.begin(), end, [&](const Series* series) {
    *list.add_series() = request.bands() ? BandOf(*series) : StatusOf(*series, sequencer);
  });
  return list;
}

}  // namespace

v1::SeriesStatus StatusOf(const Series& series, const Sequencer& sequencer) {
  v1::SeriesStatus status = series.Status();
  const std::optional<v1::Verdict> verdict = sequencer.VerdictOf(series.id());
  if (!verdict || !series.has_verdict()) return status;
  status.set_verdict(*verdict);
  series.DateVerdict(status);
  return status;
}

v1::SeriesStatus IncidentsOf(const Group& group) {
  v1::SeriesStatus status;
  status.set_series(group.name());
  for (const v1::Event* event : group.OpenIncidents())
    (*status.add_incidents() = event->incident()).set_id(event->incident_id());
  return status;
}

v1::Status StatusOf(const Engine& engine, const Sequencer& sequencer) {
  v1::Status status;
  engine.counters().AddTo(status);
  status.set_waiting(engine.counters().waiting);
  status.set_series_count(engine.series_count());
  status.set_open_incidents(engine.OpenIncidents().size());
  for (const Group& group : engine.groups().all()) *status.add_groups() = group.Status();
  status.set_pending_classifications(sequencer.pending());
  return status;
}

v1::Reply AnswerAboutSeries(const Engine& engine, const Sequencer& sequencer,
                            const v1::Request& request) try {
  v1::Reply reply;
  if (request.has_list()) {
    *reply.mutable_list() = request.list().probes().empty()
                                ? ListSeries(engine, sequencer, request.list())
                                : TryProbes(engine, request.list());
    return reply;
  }
  if (request.has_incidents()) {
    const EventFilter filter{.select = SelectorsIn("select", {request.incidents().select()})};
    std::vector<const v1::Event*> open = engine.OpenIncidents();
    if (!filter.select.empty())
      std::erase_if(open, [&](const v1::Event* event) { return !filter(*event); });
    *reply.mutable_incidents() = PageOf(open, request.incidents());
    std::map<std::string_view, std::string_view> covers;
    for (const Group& group : engine.groups().all()) {
      for (const Group::Covered& own : group.CoveredIncidents()) covers[own.incident_id] = own.by;
    }
    for (v1::Event& event : *reply.mutable_incidents()->mutable_incidents()) {
      if (const auto by = covers.find(event.incident_id()); by != covers.end())
        event.set_group_incident_id(std::string(by->second));
    }
    return reply;
  }
  if (request.has_group()) {
    const Group* group = engine.groups().Find(request.group().series());
    if (group == nullptr) return NoSuchGroup(request.group().series());
    *reply.mutable_group() = group->View();
    return reply;
  }
  const std::string& name = request.has_view()     ? request.view().series()
                            : request.has_accept() ? request.accept().series()
                                                   : request.status().series();
  const Series* series = engine.Find(name);
  // To an `accept` it says what would be accepted.
  if (const Group* group = engine.groups().Find(name);
      series == nullptr && group != nullptr && request.has_accept()) {
    *reply.mutable_series_status() = IncidentsOf(*group);
    return reply;
  }
  if (series == nullptr) return NoSuchSeries(name);
  if (request.has_view()) *reply.mutable_view() = series->View();
  if (request.view().latest() > 0) {
    KeepLatest(request.view().latest(), *reply.mutable_view());
    *reply.mutable_view()->mutable_status() = StatusOf(*series, sequencer);
    return reply;
  }
  if (request.has_view()) AddBands(series->monitor(), *reply.mutable_view());
  v1::SeriesStatus& status =
      request.has_view() ? *reply.mutable_view()->mutable_status() : *reply.mutable_series_status();
  status = StatusOf(*series, sequencer);
  series->AddPresentTo(status);
  return reply;
} catch (const std::invalid_argument& error) {
  v1::Reply reply;
  reply.set_error(error.what());
  return reply;
}

std::optional<Order> OrderIn(const v1::Request& request) {
  if (request.has_reset()) return Order{Command::kReset, request.reset().series()};
  if (request.has_forget()) return Order{Command::kForget, request.forget().series()};
  if (request.has_accept()) return Order{Command::kAccept, request.accept().series()};
  return std::nullopt;
}

std::size_t PageSize(std::uint32_t limit) {
  constexpr std::uint32_t kLargestPage = 1000;
  return limit == 0 ? kLargestPage : std::min(limit, kLargestPage);
}

v1::Reply NoSuchSeries(std::string_view name) {
  v1::Reply reply;
  reply.set_error("the daemon has no series named " + Quoted(name));
  return reply;
}

v1::Reply NoSuchGroup(std::string_view name) {
  v1::Reply reply;
  reply.set_error("the daemon has no group named " + Quoted(name));
  return reply;
}

}  // namespace breakwatch
