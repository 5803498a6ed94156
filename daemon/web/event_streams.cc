#include "daemon/web/event_streams.h"

#include <fmt/format.h>

#include "daemon/messages/json_writer.h"
#include "daemon/web/access.h"

namespace breakwatch {
namespace {

// A word this often keeps proxies from closing a quiet stream, and tells silence from death.
constexpr std::chrono::seconds kLongestSilence{5};

// JSON is made on the server's thread, which observations wait for.
constexpr std::uint32_t kEventsPerPiece = 100;
constexpr std::size_t kEventsShared = 4096;
constexpr std::size_t kBytesPerPiece = 1 << 18;

// A write costs more than its bytes, so the more streams there are, the more each write carries.
constexpr std::chrono::microseconds kPausePerStream{500};

std::string TextOf(const v1::Event& event) {
  return fmt::format("id: {}\ndata: {}\n\n", event.seq(), ToJson(event));
}

}  // namespace

void EventStreams::Add(HttpRequest request, std::shared_ptr<HttpPeer> peer,
                       std::optional<std::uint64_t> since, EventFilter filter) {
  const Backend& backend = service_.backend();
  // A node of a cluster may have yet to join, or be behind the one that the client comes from.
  const bool placed = !backend.log_id().empty() && since <= backend.last_seq();
  if (placed && !since) since = backend.last_seq();
  request.body = std::string();
  streams_.push_back(std::make_shared<Stream>(
      Stream{std::move(request), std::move(peer), since, std::move(filter), placed}));
  Send(streams_.back(), "retry: 1000\n\n");
}

// Asks where the log itself ends. While that fails it is asked again with each tick.
void EventStreams::Place(const Handle& stream) {
  stream->busy = true;
  v1::Request request;
  request.mutable_events()->set_since(stream->position.value_or(UINT64_MAX));
  request.mutable_events()->set_limit(1);
  service_.Handle(request, [this, stream](const v1::Reply& reply) {
    stream->busy = false;
    if (reply.has_error()) return;
    stream->placed = true;
    const std::uint64_t last = reply.events().last_seq();
    const bool restarted = stream->position > last;
    stream->position = restarted ? 0 : stream->position.value_or(last);
    Send(stream, restarted ? "event: restart\ndata: {}\n\n" : "");
  });
}

void EventStreams::Note(const v1::Event& event) {
  if (streams_.empty() || (!recent_.empty() && recent_.back().event.seq() + 1 != event.seq()))
    recent_.clear();
  if (streams_.empty()) return;
  recent_.push_back({event});
  if (recent_.size() > kEventsShared) recent_.pop_front();
}

// Returns false if the stream is too far behind for that.
bool EventStreams::SendRecent(const Handle& stream) {
  const std::uint64_t next = stream->position.value_or(0) + 1;
  if (recent_.empty() || next < recent_.front().event.seq() || next > recent_.back().event.seq())
    return false;
  std::string piece;
  auto recent = recent_.begin() + static_cast<std::ptrdiff_t>(next - recent_.front().event.seq());
  for (; recent != recent_.end() && piece.size() < kBytesPerPiece; ++recent) {
    stream->position = recent->event.seq();
    if (!stream->filter(recent->event)) continue;
    if (recent->text.empty()) recent->text = TextOf(recent->event);
    piece += recent->text;
  }
  stream->behind = recent != recent_.end();
  if (!piece.empty() || Clock::now() > stream->last_sent + kLongestSilence)
    Send(stream, std::move(piece));
  return true;
}

void EventStreams::Advance() {
  constexpr std::int64_t kUnhurried = 8;  // So few streams are served at once.
  if (Clock::now() < next_turn_) return;
  next_turn_ = Clock::now() + kPausePerStream * (std::ssize(streams_) - kUnhurried);
  streams_.remove_if([](const Handle& stream) { return !stream->peer; });
  for (const Handle& stream : streams_) Advance(stream);
}

void EventStreams::Advance(const Handle& stream) {
  if (stream->busy || !stream->peer) return;
  if (!stream->placed || stream->position >= service_.backend().last_seq()) {
    if (Clock::now() > stream->last_sent + kLongestSilence) {
      Send(stream, "");
    } else if (!stream->placed) {
      Place(stream);
    }
    return;
  }
  if (SendRecent(stream)) return;
  stream->behind = true;
  const std::uint64_t position = stream->position.value_or(0);
  stream->busy = true;
  v1::Request request;
  request.mutable_events()->set_since(position);
  request.mutable_events()->set_limit(kEventsPerPiece);
  service_.Handle(request, [this, stream, position](const v1::Reply& reply) {
    if (reply.has_error() && !reply.has_damaged_seq()) {
      End(stream);
      return;
    }
    const v1::EventPage& page = reply.events();
    std::string piece;
    const std::uint64_t next = reply.has_damaged_seq() ? reply.damaged_seq() + 1 : page.first_seq();
    if (position + 1 < next) {
      piece = fmt::format("event: gap\ndata: {{\"from_seq\":{},\"to_seq\":{}}}\n\n", position + 1,
                          next - 1);
      stream->position = next - 1;
    }
    for (const v1::Event& event : page.events()) {
      stream->position = event.seq();
      if (stream->filter(event)) piece += TextOf(event);
    }
    Send(stream, std::move(piece));
  });
}

void EventStreams::EndWithout(const Grants& tokens) {
  for (const Handle& stream : streams_) {
    if (CheckAccess(stream->request, tokens)) End(stream);
  }
}

void EventStreams::End(const Handle& stream) {
  if (stream->peer) std::exchange(stream->peer, nullptr)->EndStream();
}

void EventStreams::Send(const Handle& stream, std::string piece) {
  if (!stream->peer) return;
  stream->busy = true;
  stream->last_sent = Clock::now();
  // An id alone is no event, but a client that reconnects goes on from it.
  if (!piece.starts_with("id:"))
    piece += stream->position ? fmt::format("id: {}\n\n", *stream->position) : ":\n\n";
  stream->peer->Stream(std::move(piece), [this, stream](bool taken) {
    stream->busy = false;
    if (!taken) End(stream);
    if (stream->behind) Advance(stream);
  });
}

}  // namespace breakwatch
