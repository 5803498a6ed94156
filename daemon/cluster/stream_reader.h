#pragma once

#include <deque>
#include <functional>
#include <utility>

#include "daemon/cluster/layout.h"

namespace breakwatch {

// Reads a stream in order. Writers notify it of new messages, so it need not ask often. For one
// thread at a time; all methods throw NatsError.
class StreamReader {
 public:
  // `notify_subject` is the stream's own subject if its writers send no notifications.
  StreamReader(const Nats& nats, Stream stream, const std::string& notify_subject);

  // The message after `position`, or nothing if it has not come within a moment. Questions that
  // come on that subject meanwhile go to `answer`. One that has been deleted comes with no data.
  std::optional<NatsMessage> Next(std::uint64_t position,
                                  const std::function<void(const NatsMessage&)>& answer = nullptr);

  // Whether the next message is already here.
  bool has_more() const { return !run_.empty(); }

  // The stream's first message when last looked at, which happens whenever there is none to read.
  // If it is beyond the next one, that is gone.
  std::uint64_t first() const { return first_; }

  // Whether, since the last call, the stream has been seen to end before what was read from it.
  bool TakeLoss() { return std::exchange(shrunk_, false); }

 private:
  using Clock = std::chrono::steady_clock;

  void Listen(std::chrono::milliseconds wait,
              const std::function<void(const NatsMessage&)>& answer);
  bool Look();

  JetStream jetstream_;
  Stream stream_;
  Subscription notifications_;
  std::deque<NatsMessage> run_;
  std::uint64_t run_position_ = 0;
  std::size_t window_ = 1;
  std::uint64_t first_ = 0;
  std::uint64_t known_last_ = 0;
  std::uint64_t position_at_last_look_ = 0;
  bool shrunk_ = false;
  Clock::time_point next_look_;
};

// Tells a stream's readers that it has a message with this sequence number.
void Notify(const Nats& nats, const std::string& subject, std::uint64_t sequence);

}  // namespace breakwatch
