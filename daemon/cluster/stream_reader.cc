#include "daemon/cluster/stream_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include "daemon/runtime/log.h"

namespace breakwatch {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kMostMessagesAtOnce = 256;
constexpr std::size_t kMostBytesAtOnce = 2 << 20;
constexpr auto kIdleWait = 200ms;
// The replica that answers may be a moment behind the one that acknowledged.
constexpr auto kReplicaWait = 2ms;
constexpr auto kLookEvery = 3s;

}  // namespace

void Notify(const Nats& nats, const std::string& subject, std::uint64_t sequence) {
  nats.Publish({subject, std::to_string(sequence)});
}

StreamReader::StreamReader(const Nats& nats, Stream stream, const std::string& notify_subject)
    : jetstream_(nats, 1s), stream_(std::move(stream)), notifications_(nats, notify_subject) {}

void StreamReader::Listen(std::chrono::milliseconds wait,
                          const std::function<void(const NatsMessage&)>& answer) {
  for (std::size_t heard = 0; heard < kMostMessagesAtOnce; ++heard, wait = 0ms) {
    const std::optional<NatsMessage> message = notifications_.Next(wait);
    if (!message) return;
    if (message->subject == stream_.subject) {
      known_last_ = std::max(known_last_, run_position_ + 1);
    } else if (message->reply.empty()) {
      known_last_ =
          std::max<std::uint64_t>(known_last_, std::strtoull(message->data.c_str(), nullptr, 10));
    } else if (answer) {
      answer(*message);
    }
  }
}

// Returns whether the next message has been deleted from among others.
bool StreamReader::Look() {
  if (Clock::now() < next_look_) return false;
  next_look_ = Clock::now() + kLookEvery;
  const std::optional<StreamState> state = jetstream_.States({stream_}).front();
  if (!state) return false;
  first_ = state->first;
  known_last_ = state->last;
  // The leader may be a moment behind the replica that was just read.
  shrunk_ = state->last < std::exchange(position_at_last_look_, run_position_);
  const std::uint64_t next = run_position_ + 1;
  if (next < state->first || next > state->last || !jetstream_.Lacks(stream_, next)) return false;
  // A purge may have passed it meanwhile, which its reader must know.
  if (first_ = jetstream_.State(stream_).first; next < first_) return false;
  LogError(fmt::format("message {} of the stream {} has been deleted; going on without it", next,
                       stream_.name()));
  next_look_ = {};
  return true;
}

std::optional<NatsMessage> StreamReader::Next(
    std::uint64_t position, const std::function<void(const NatsMessage&)>& answer) {
  if (std::exchange(run_position_, position) != position) run_.clear();
  Listen(0ms, answer);
  if (run_.empty()) {
    std::size_t largest = 1;
    for (NatsMessage& message : jetstream_.Read(stream_, position + 1, window_)) {
      largest = std::max(largest, message.data.size());
      run_.push_back(std::move(message));
    }
    const std::size_t wanted = std::max<std::uint64_t>(2 * run_.size(), 1);
    window_ = std::clamp<std::size_t>(kMostBytesAtOnce / largest, 1,
                                      std::min(wanted, kMostMessagesAtOnce));
  }
  if (run_.empty() && Look()) run_.push_back({.sequence = position + 1});
  if (run_.empty()) {
    Listen(known_last_ > position ? kReplicaWait : kIdleWait, answer);
    return std::nullopt;
  }
  NatsMessage next = std::move(run_.front());
  run_.pop_front();
  ++run_position_;
  return next;
}

}  // namespace breakwatch
