#include "daemon/client/event_stream.h"

#include <fmt/format.h>

#include "daemon/messages/frame_decoder.h"

namespace breakwatch {

EventStream::EventStream(ControlClient& client, std::uint64_t since, Handler handler, Warn warn)
    : client_(client), position_(since), handler_(std::move(handler)), warn_(std::move(warn)) {
  Subscribe();
}

// A daemon that picks free ports may have another one after a restart.
void EventStream::Subscribe() {
  const std::string endpoint = client_.Status().endpoints().alerts();
  if (std::exchange(endpoint_, endpoint) == endpoint) return;
  subscription_ = client_.Open(zmq::socket_type::sub, endpoint);
  subscription_.set(zmq::sockopt::subscribe, "");
}

void EventStream::Deliver(const v1::Event& event) {
  position_ = event.seq();
  handler_(event);
}

bool EventStream::InStep(const v1::Event& heartbeat) const {
  return heartbeat.last_seq() == position_ && heartbeat.log_id() == log_id_;
}

void EventStream::CatchUp() {
  in_touch_ = false;
  std::uint64_t goal = UINT64_MAX;  // Fixed by the first reply, or a busy daemon could outrun this.
  do {
    v1::Request request;
    request.mutable_events()->set_since(position_);
    const v1::Reply reply = client_.Ask(request);
    const v1::EventPage& page = reply.events();
    const bool restarted = !log_id_.empty() && page.log_id() != log_id_;
    if (log_id_.empty() && position_ > page.last_seq()) {
      warn_(fmt::format("the daemon's last event is {}, before {}; has it lost its state?",
                        page.last_seq(), position_));
    }
    log_id_ = page.log_id();
    if (restarted) {
      warn_("the daemon has started a new event log; following it from its first event");
      position_ = 0;
      goal = UINT64_MAX;
      continue;
    }
    if (position_ < page.first_seq() - 1) {
      warn_(fmt::format("events {} to {} are no longer kept (state.keep_events)", position_ + 1,
                        page.first_seq() - 1));
      position_ = page.first_seq() - 1;
    }
    goal = std::min(goal, page.last_seq());
    for (const v1::Event& event : page.events()) Deliver(event);
  } while (position_ < goal);
  in_touch_ = true;
}

void EventStream::Follow(std::chrono::milliseconds timeout) {
  // Silence may hide a dropped last message, so it too is a reason to ask.
  bool behind = !WaitReadable(subscription_, timeout) || !in_touch_;
  if (client_.TakeBreak()) {
    in_touch_ = false;
    behind = true;
  }
  if (!in_touch_) Subscribe();
  Frames frames;
  v1::Event event;
  while (Receive(subscription_, frames)) {
    // JSON events only say that there is news; their typed form comes from the log.
    const std::string_view payload = frames.back().to_string_view();
    behind = behind || IsJson(payload) ||
             !event.ParseFromArray(payload.data(), static_cast<int>(payload.size())) ||
             (event.seq() != position_ + 1 && !InStep(event));
    if (!behind && event.kind() != v1::KIND_HEARTBEAT) Deliver(event);
  }
  if (behind) CatchUp();
}

}  // namespace breakwatch
