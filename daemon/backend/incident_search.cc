#include "daemon/backend/incident_search.h"

#include <fmt/format.h>

#include <chrono>
#include <deque>

#include "base/text.h"
#include "daemon/engine/incident_pages.h"
#include "daemon/engine/queries.h"
#include "daemon/messages/event_filter.h"

namespace breakwatch {
namespace {

struct Search : std::enable_shared_from_this<Search> {
  void Begin() {
    v1::Request asked;
    *asked.mutable_incidents() = request;
    Ask(asked, &Search::TakeOpen);
  }

  void Ask(const v1::Request& asked, void (Search::*take)(const v1::Reply&)) {
    backend->Handle(asked, [self = shared_from_this(), take](v1::Reply reply) {
      self->post([self, take, reply = std::move(reply)] { ((*self).*take)(reply); });
    });
  }

  void TakeOpen(const v1::Reply& reply) {
    if (reply.has_error() || reply.incidents().has_next()) return answer(reply);
    open = reply.incidents();
    last_seq = backend->last_seq();
    ReadAfter(0);
  }

  void ReadAfter(std::uint64_t seq) {
    if (seq >= last_seq) return Finish();
    v1::Request asked;
    asked.mutable_events()->set_since(seq);
    Ask(asked, &Search::TakeEvents);
  }

  void TakeEvents(const v1::Reply& reply) {
    if (reply.has_damaged_seq()) return ReadAfter(reply.damaged_seq());
    if (reply.has_error()) return answer(reply);
    const auto& events = reply.events().events();
    for (const v1::Event& event : events) {
      if (!event.incident().has_ending() || !Wanted(event)) continue;
      closed.push_back(event);
      // One more than a page shows that there is a next.
      if (closed.size() > PageSize(request.limit()) + 1) closed.pop_front();
    }
    ReadAfter(events.empty() ? last_seq : events.rbegin()->seq());
  }

  bool Wanted(const v1::Event& event) const {
    const Stamp time = ParseStamp(event.time()).value_or(Stamp());
    const std::optional<TickRange> start = TicksIn(since, time.calendar);
    return start && time.ticks >= start->first && RankOf(event) > request.after() && filter(event);
  }

  void Finish() const {
    std::vector<const v1::Event*> all(open.incidents().pointer_begin(),
                                      open.incidents().pointer_end());
    for (const v1::Event& event : closed) all.push_back(&event);
    v1::Reply reply;
    *reply.mutable_incidents() = PageOf(all, request);
    answer(reply);
  }

  Backend* backend = nullptr;
  Post post;
  v1::IncidentsRequest request;
  Answer answer;
  Stamp since;
  EventFilter filter;
  std::uint64_t last_seq = 0;
  v1::IncidentList open;
  std::deque<v1::Event> closed;
};

}  // namespace

Stamp SinceIn(std::string_view source, const std::string& text) {
  if (const std::optional<Stamp> stamp = ParseStamp(text)) return *stamp;
  if (const std::optional<double> seconds = ParseDuration(text)) {
    const std::chrono::duration<double> now = std::chrono::system_clock::now().time_since_epoch();
    return {Calendar::kInstant,
            static_cast<std::int64_t>(1e6 * std::max(now.count() - *seconds, 0.0))};
  }
  throw std::invalid_argument(
      fmt::format("{} must be a duration such as 2h, or a time such as {}; not {}", source,
                  kStampExamples, Quoted(text)));
}

void SearchIncidents(Backend& backend, Post post, v1::IncidentsRequest request, Answer answer) {
  const auto search = std::make_shared<Search>();
  try {
    search->since = SinceIn("since", request.since());
    search->filter.select = SelectorsIn("select", {request.select()});
  } catch (const std::invalid_argument& error) {
    return answer(ErrorReply(error.what()));
  }
  search->backend = &backend;
  search->post = std::move(post);
  search->request = std::move(request);
  search->answer = std::move(answer);
  search->Begin();
}

}  // namespace breakwatch
