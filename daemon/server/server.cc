#include "daemon/server/server.h"

#include "daemon/server/socket_reader.h"

#include <fmt/format.h>

#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/thread_pool.hpp>

#include "daemon/messages/event_wire.h"
#include "daemon/server/service.h"

namespace breakwatch {
namespace {

namespace asio = boost::asio;
using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

// Events queued for each subscriber. Beyond this PUB drops them, and the subscriber must catch up
// on the control socket.
constexpr int kSubscriberBacklog = 100000;

// How long replies and events may take to leave when the daemon exits.
constexpr int kLingerMilliseconds = 2000;

// On stopping, input is read until none has come for the first time, but no longer than the second.
constexpr auto kQuietTime = 100ms;
constexpr auto kLongestDrain = 10s;

struct Sockets {
  explicit Sockets(const Settings& settings) {
    ingest.set(zmq::sockopt::linger, 0);
    alerts.set(zmq::sockopt::linger, kLingerMilliseconds);
    alerts.set(zmq::sockopt::sndhwm, kSubscriberBacklog);
    control.set(zmq::sockopt::linger, kLingerMilliseconds);
    endpoints.set_ingest(Bind(ingest, settings.ingest, "listen.ingest"));
    endpoints.set_alerts(Bind(alerts, settings.alerts, "listen.alerts"));
    endpoints.set_control(Bind(control, settings.control, "listen.control"));
  }

  zmq::context_t context;
  zmq::socket_t ingest{context, zmq::socket_type::pull};
  zmq::socket_t alerts{context, zmq::socket_type::pub};
  zmq::socket_t control{context, zmq::socket_type::router};
  v1::Endpoints endpoints;
};

}  // namespace

class Server::Loop {
 public:
  explicit Loop(const Settings& settings)
      : encoding_(settings.encoding),
        sockets_(settings),
        service_(settings, sockets_.endpoints, [this](const v1::Event& event) { Publish(event); }),
        ingest_(
            loop_, sockets_.ingest, [this](Frames& frames) { OnIngest(frames); },
            [this] { return Paused(); }),
        control_(
            loop_, sockets_.control, [this](Frames& frames) { OnControl(frames); },
            [this] { return Paused(); }) {}

  void Run() {
    const v1::Endpoints& bound = sockets_.endpoints;
    LogInfo(fmt::format("breakwatch {} is listening: ingest {}, alerts {}, control {}",
                        BREAKWATCH_VERSION, bound.ingest(), bound.alerts(), bound.control()));
    AwaitSignal();
    Tick();
    ingest_.Wake();
    control_.Wake();
    loop_.run();
    service_.warnings().Flush();
    const v1::Status status = service_.Status();
    LogInfo(fmt::format("stopped after {} observations of {} series and {} events",
                        status.accepted(), status.series_count(), status.last_seq()));
  }

  void Stop() {
    asio::post(loop_, [this] { BeginDrain(); });
  }

  const v1::Endpoints& endpoints() const { return sockets_.endpoints; }

 private:
  bool Paused() const { return drained_ || service_.Congested(); }

  void OnIngest(const Frames& frames) {
    for (const zmq::message_t& frame : frames) service_.HandleIngest(frame.to_string_view());
    StartClassification();
  }

  // The frames before the last are the envelope, which suits REQ and DEALER clients alike.
  void OnControl(Frames& frames) {
    const zmq::message_t request = std::move(frames.back());
    frames.pop_back();
    auto envelope = std::make_shared<Frames>(std::move(frames));
    service_.HandleControl(request.to_string_view(), [this, envelope](const std::string& reply) {
      envelope->emplace_back(reply);
      Send(sockets_.control, std::move(*envelope));
    });
    StartClassification();
  }

  void Publish(const v1::Event& event) {
    Send(sockets_.alerts, FramesOf(TopicOf(event), Encode(event, encoding_)));
  }

  void StartClassification() {
    std::optional<Sequencer::Work> next = service_.StartClassification();
    if (!next) return;
    asio::post(worker_, [this, work = *std::move(next)] {
      asio::post(loop_, [this, event = work.Run()]() mutable {
        service_.FinishClassification(std::move(event));
        StartClassification();
        ingest_.Wake();
        control_.Wake();
      });
    });
  }

  void Tick() {
    const std::optional<double> patience = service_.engine().ShortestPatience();
    if (patience) {
      service_.CheckSilence(std::chrono::duration<double>(Clock::now().time_since_epoch()).count());
    }
    // A PUB socket lets go of departed subscribers only when it is used.
    Readable(sockets_.alerts);
    const std::chrono::duration<double> interval(std::clamp(patience.value_or(60) / 10, 0.01, 1.0));
    timer_.expires_after(std::chrono::duration_cast<Clock::duration>(interval));
    timer_.async_wait([this](const boost::system::error_code& error) {
      if (!error && !drain_deadline_) Tick();
    });
  }

  void AwaitSignal() {
    signals_.async_wait([this](const boost::system::error_code& error, int /*signal*/) {
      if (error) return;
      if (drain_deadline_) {
        LogWarning("stopping at once; events that were still due are lost");
        loop_.stop();
        return;
      }
      BeginDrain();
      AwaitSignal();
    });
  }

  void BeginDrain() {
    if (drain_deadline_) return;
    LogInfo("stopping: finishing what has arrived");
    drain_deadline_ = Clock::now() + kLongestDrain;
    Drain();
  }

  void Drain() {
    const auto observed = [this] {
      const v1::Status status = service_.Status();
      return ingest_.messages_read() + status.accepted() + status.waiting();
    };
    timer_.expires_after(kQuietTime);
    timer_.async_wait([=, this, before = observed()](const boost::system::error_code& error) {
      if (error) return;
      const bool quiet = observed() == before && !service_.Congested();
      if (!drained_ && !quiet && Clock::now() > drain_deadline_) {
        LogWarning("producers are still sending; what they send from now on is not read");
      }
      drained_ = drained_ || quiet || Clock::now() > drain_deadline_;
      drained_&& service_.Status().pending_classifications() == 0 ? loop_.stop() : Drain();
    });
  }

  Encoding encoding_;
  asio::io_context loop_;
  // Before the sockets, so that a client that has been answered can count on a clean stop.
  asio::signal_set signals_{loop_, SIGINT, SIGTERM};
  asio::steady_timer timer_{loop_};
  Sockets sockets_;
  Service service_;
  SocketReader ingest_;
  SocketReader control_;
  asio::thread_pool worker_{1};
  std::optional<Clock::time_point> drain_deadline_;
  bool drained_ = false;
};

Server::Server(const Settings& settings) : loop_(std::make_unique<Loop>(settings)) {}
Server::~Server() = default;
void Server::Run() { loop_->Run(); }
void Server::Stop() { loop_->Stop(); }
const v1::Endpoints& Server::endpoints() const { return loop_->endpoints(); }

}  // namespace breakwatch
