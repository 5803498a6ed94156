#pragma once

#include <deque>
#include <string>

#include "breakwatch/v1/control.pb.h"

namespace breakwatch {

// Numbers events and holds the latest of them in memory, for subscribers that need to catch up.
class EventLog {
 public:
  static constexpr std::size_t kEventsKept = 200000;
  static constexpr std::uint32_t kLargestPage = 1000;

  explicit EventLog(std::size_t capacity = kEventsKept);

  // Sets the event's seq.
  void Append(v1::Event& event);

  v1::EventPage Read(const v1::EventsRequest& request) const;

  std::uint64_t last_seq() const { return last_seq_; }

 private:
  std::size_t capacity_;
  std::string id_;
  std::deque<std::string> events_;  // Serialised, which is several times smaller.
  std::uint64_t last_seq_ = 0;
};

}  // namespace breakwatch
