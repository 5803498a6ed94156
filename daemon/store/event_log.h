#pragma once

#include <deque>
#include <string>

#include "breakwatch/v1/control.pb.h"
#include "daemon/store/store.h"

namespace breakwatch {

// The published events, for subscribers that need to catch up. The latest are in memory, and the
// rest are read from the store, if there is one. Reading throws StoreError.
class EventLog {
 public:
  // `store` may be null, and must outlive this.
  EventLog(Store* store, std::uint64_t keep);

  // Events must come in the order of their seq, and be in the store already.
  void Append(StoredEvent event);
  void Keep(std::uint64_t keep);

  // The seq after which a request starts. Read throws DamageError if the very next is damaged.
  std::uint64_t PlaceOf(const v1::EventsRequest& request) const;
  v1::EventPage Read(const v1::EventsRequest& request) const;
  void AddEventsOf(SeriesId series, v1::SeriesView& view) const;
  void AddEventsOf(SeriesId group, v1::GroupView& view) const;

  // Changes only if seq starts again from 1, or goes back.
  const std::string& id() const { return id_; }
  std::uint64_t first_seq() const { return first_seq_; }
  std::uint64_t last_seq() const { return last_seq_; }

 private:
  std::vector<v1::Event> EventsOf(SeriesId series) const;
  std::vector<StoredEvent> ReadIntact(std::uint64_t since, std::size_t count) const;

  Store* store_;
  std::string id_;
  std::uint64_t keep_ = 0;
  std::uint64_t first_seq_ = 1;
  std::uint64_t last_seq_ = 0;
  std::deque<StoredEvent> latest_;
};

// The key of the log's id among a store's values.
inline const std::string kLogIdKey = "log_id";

}  // namespace breakwatch
