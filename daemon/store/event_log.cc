#include "daemon/store/event_log.h"

#include <fmt/format.h>

#include <random>

namespace breakwatch {

EventLog::EventLog(std::size_t capacity) : capacity_(capacity) {
  std::random_device device;
  id_ = fmt::format("{:08x}{:08x}", device(), device());
}

void EventLog::Append(v1::Event& event) {
  event.set_seq(++last_seq_);
  events_.push_back(event.SerializeAsString());
  if (events_.size() > capacity_) events_.pop_front();
}

v1::EventPage EventLog::Read(const v1::EventsRequest& request) const {
  const std::uint64_t dropped = last_seq_ - events_.size();
  v1::EventPage page;
  page.set_first_seq(dropped + 1);
  page.set_last_seq(last_seq_);
  page.set_log_id(id_);
  std::uint32_t room =
      request.limit() == 0 ? kLargestPage : std::min(request.limit(), kLargestPage);
  for (std::uint64_t seen = std::max(request.since(), dropped); seen < last_seq_ && room > 0;
       ++seen, --room) {
    page.add_events()->ParseFromString(events_[seen - dropped]);
  }
  return page;
}

}  // namespace breakwatch
