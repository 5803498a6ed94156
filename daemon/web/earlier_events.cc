#include "daemon/web/earlier_events.h"

#include <algorithm>

namespace breakwatch {
namespace {

constexpr std::uint64_t kPerRead = 500;
constexpr int kMostReads = 10;  // Observations wait meanwhile.

struct Scan : std::enable_shared_from_this<Scan> {
  Scan(Service& service, EarlierEvents query, std::function<void(const v1::Reply&)> answer)
      : service(service), query(std::move(query)), answer(std::move(answer)) {}

  void Read() {
    const std::uint64_t last = query.before - 1;
    v1::Request request;
    from = std::max(std::min(query.since, last), last - std::min(last, kPerRead));
    request.mutable_events()->set_since(from);
    request.mutable_events()->set_limit(std::max<std::uint64_t>(last - from, 1));
    service.Handle(request, [self = shared_from_this()](const auto& read) { self->Take(read); });
  }

  void Take(const v1::Reply& read) {
    if (read.has_error() && !read.has_damaged_seq()) return answer(read);
    v1::EventPage& page = *found.mutable_events();
    if (read.has_events()) {
      page.set_first_seq(read.events().first_seq());
      page.set_last_seq(read.events().last_seq());
      page.set_log_id(read.events().log_id());
    }
    const auto& events = read.events().events();
    std::uint64_t reached = from + 1;
    for (auto event = events.rbegin(); event != events.rend() && !Full(); ++event) {
      if (event->seq() >= query.before || event->seq() <= query.since || !query.wanted(*event))
        continue;
      *page.add_events() = *event;
      if (Full()) reached = event->seq();
    }
    query.before = reached;
    const bool more = reached > std::max(query.since + 1, page.first_seq());
    if (more && !Full() && ++reads < kMostReads) return Read();
    if (more) page.set_next_before(reached);
    std::reverse(page.mutable_events()->begin(), page.mutable_events()->end());
    answer(found);
  }

  bool Full() const { return std::cmp_greater_equal(found.events().events_size(), query.limit); }

  Service& service;
  EarlierEvents query;
  std::function<void(const v1::Reply&)> answer;
  v1::Reply found;
  std::uint64_t from = 0;
  int reads = 0;
};

}  // namespace

void FindEarlierEvents(Service& service, EarlierEvents query,
                       std::function<void(const v1::Reply&)> answer) {
  query.before = std::clamp<std::uint64_t>(query.before, 1, service.backend().last_seq() + 1);
  std::make_shared<Scan>(service, std::move(query), std::move(answer))->Read();
}

}  // namespace breakwatch
