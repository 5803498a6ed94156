#include "daemon/server/gateway.h"

#include <fmt/format.h>

#include "daemon/messages/event_wire.h"

namespace breakwatch {
namespace {

// Events queued for each subscriber. Beyond this PUB drops them, and the subscriber must catch up
// on the control socket.
constexpr int kSubscriberBacklog = 100000;

// How long replies and events may take to leave when the daemon exits.
constexpr int kLingerMilliseconds = 2000;

// A message that is too large can only be hung up on while it comes in. One that is less than this
// many times too large is let in, so that its sender can be told.
constexpr std::int64_t kOversizeTold = 4;

// A subscription is a topic, whose name may be percent-encoded.
constexpr std::int64_t kLargestSubscription = 1 << 14;

}  // namespace

Gateway::Gateway(boost::asio::io_context& loop, const Settings& settings,
                 const Credentials& credentials, Service& service, ThrottledLog& warnings)
    : settings_(settings),
      credentials_(credentials),
      service_(service),
      warnings_(warnings),
      ingest_guard_(context_, ingest_, kOversizeTold * settings.limits.message_size),
      control_guard_(context_, control_, kOversizeTold * settings.limits.message_size),
      authentication_reader_(
          loop, authentication_, [this](Frames& message) { OnAuthentication(message); },
          [] { return false; }),
      ingest_reader_(
          loop, ingest_, [this](Frames& message) { OnIngest(message); },
          [this] { return stopped_ || service_.Congested(); },
          [this] { service_.FlushUnacknowledged(); }),
      control_reader_(
          loop, control_, [this](Frames& message) { OnControl(message); },
          [this] { return stopped_ || service_.Full(); }) {
  authentication_.set(zmq::sockopt::linger, 0);
  if (credentials.curve) authentication_.bind(kAuthenticationEndpoint);
  for (zmq::socket_t* socket : {&ingest_, &control_}) {
    socket->set(zmq::sockopt::maxmsgsize, kOversizeTold * settings.limits.message_size);
    socket->set(zmq::sockopt::rcvhwm, settings.limits.queued_messages);
  }
  ingest_reader_.LimitFrames(settings.limits.frames);
  control_reader_.LimitFrames(settings.limits.frames);
  alerts_.set(zmq::sockopt::maxmsgsize, kLargestSubscription);
  alerts_.set(zmq::sockopt::sndhwm, kSubscriberBacklog);
  endpoints_.set_ingest(Open(ingest_, settings.ingest, "listen.ingest"));
  endpoints_.set_alerts(Open(alerts_, settings.alerts, "listen.alerts"));
  endpoints_.set_control(Open(control_, settings.control, "listen.control"));
}

std::string Gateway::Open(zmq::socket_t& socket, const std::string& endpoint,
                          const std::string& setting) {
  socket.set(zmq::sockopt::linger, kLingerMilliseconds);
  KeepAlive(socket);
  if (credentials_.curve) ServeWithCurve(socket, *credentials_.curve, setting);
  return Bind(socket, endpoint, setting);
}

void Gateway::Tick() {
  Readable(alerts_);  // A PUB socket lets go of departed subscribers only when it is used.
  for (int cut = ingest_guard_.Check() + control_guard_.Check(); cut > 0; --cut) {
    service_.Refuse(fmt::format(
        "it is over {} times limits.message_size, {}, and goes on; its connection is closed",
        kOversizeTold, settings_.limits.message_size));
  }
}

void Gateway::Wake() {
  if (credentials_.curve) authentication_reader_.Wake();
  ingest_reader_.Wake();
  control_reader_.Wake();
}

std::optional<std::string> Gateway::Excess(const Frames& message) const {
  const Limits& limits = settings_.limits;
  if (std::ssize(message) > limits.frames) {
    return fmt::format("it has more than {} frames (limits.frames)", limits.frames);
  }
  std::size_t bytes = 0;
  for (const zmq::message_t& frame : message) bytes += frame.size();
  if (std::cmp_less_equal(bytes, limits.message_size)) return std::nullopt;
  return fmt::format("it is too large: {} bytes, and limits.message_size is {}", bytes,
                     limits.message_size);
}

Rights Gateway::RightsOfSender(const zmq::message_t& frame) const {
  return credentials_.curve ? RightsOf(frame, credentials_.keys) : kAllRights;
}

void Gateway::OnIngest(Frames& message) {
  ingest_guard_.NoteMessage(message.back());
  if (!RightsOfSender(message.back()).feed) {
    service_.Refuse("its key may no longer send observations");
    return;
  }
  if (const auto excess = Excess(message)) {
    service_.Refuse(*excess);
    return;
  }
  for (const zmq::message_t& frame : message) service_.TakeUnacknowledged(frame.to_string_view());
}

// The frames before the last are the envelope, which suits REQ and DEALER clients alike.
void Gateway::OnControl(Frames& message) {
  constexpr std::size_t kLargestEnvelope = 1 << 12;
  control_guard_.NoteMessage(message.back());
  auto envelope = std::make_shared<Frames>();
  envelope->push_back(std::move(message.front()));
  message.erase(message.begin());
  const std::optional<std::string> excess = Excess(message);
  const zmq::message_t request = std::move(message.back());
  message.pop_back();
  // A reply may be held for a while, so it must not hold on to much.
  std::size_t bytes = 0;
  for (zmq::message_t& frame : message) {
    bytes += sizeof frame + frame.size();
    if (bytes > kLargestEnvelope || (excess && !frame.empty())) break;
    envelope->push_back(std::move(frame));
  }
  const Encoding encoding =
      IsJson(request.to_string_view()) ? Encoding::kJson : Encoding::kProtobuf;
  const auto answer = [this, envelope, encoding](const v1::Reply& reply) {
    envelope->emplace_back(Encode(reply, encoding));
    Send(control_, std::move(*envelope));
    control_reader_.Wake();
  };
  if (excess) {
    answer(service_.Refuse(*excess));
  } else {
    service_.TakeRequest(request.to_string_view(), RightsOfSender(request), answer);
  }
}

void Gateway::OnAuthentication(const Frames& message) {
  Admission admission = Authenticate(message, credentials_.keys);
  if (admission.refusal) warnings_.Warn(*admission.refusal);
  Send(authentication_, std::move(admission.reply));
}

void Gateway::Publish(const v1::Event& event) {
  Send(alerts_, FramesOf(TopicOf(event), Encode(event, settings_.encoding)));
}

}  // namespace breakwatch
