#pragma once

#include <chrono>
#include <deque>
#include <list>

#include "daemon/backend/service.h"
#include "daemon/messages/event_filter.h"
#include "daemon/transport/rights.h"
#include "daemon/web/http.h"

namespace breakwatch {

// Server-sent events. Each stream reads the event log at its own pace, so a slow one holds no
// queue, and misses nothing that the log still has. Those that keep up share the latest events,
// each of which is put into words once.
class EventStreams {
 public:
  explicit EventStreams(Service& service) : service_(service) {}

  // Starts after the event numbered `since`, or now.
  void Add(HttpRequest request, std::shared_ptr<HttpPeer> peer, std::optional<std::uint64_t> since,
           EventFilter filter);

  // Call it with each event that is published.
  void Note(const v1::Event& event);
  std::size_t size() const { return streams_.size(); }

  // Ends the streams whose requests these tokens would not let in.
  void EndWithout(const Grants& tokens);

  // Sends what there is to send. Call it after events are published, and now and then.
  void Advance();

 private:
  using Clock = std::chrono::steady_clock;

  struct Stream {
    HttpRequest request;
    std::shared_ptr<HttpPeer> peer;         // Null once it has ended.
    std::optional<std::uint64_t> position;  // Nothing for the log's end, until that is known.
    EventFilter filter;
    bool placed = true;  // The position is known to be in the log.
    bool busy = false;
    bool behind = true;  // It goes on as soon as a piece has been taken.
    Clock::time_point last_sent;
  };
  using Handle = std::shared_ptr<Stream>;

  struct Recent {
    v1::Event event;
    std::string text;  // Empty until a stream wants it.
  };

  bool SendRecent(const Handle& stream);
  void Advance(const Handle& stream);
  void Place(const Handle& stream);
  static void End(const Handle& stream);
  void Send(const Handle& stream, std::string piece);

  Service& service_;
  std::list<Handle> streams_;
  std::deque<Recent> recent_;  // With no gap.
  Clock::time_point next_turn_;
};

}  // namespace breakwatch
