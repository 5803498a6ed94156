#include "daemon/server/server.h"

#include "daemon/server/gateway.h"

#include <fmt/format.h>

#include <boost/asio/ip/host_name.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>

#include "config/conflicts.h"
#include "daemon/cluster/cluster_backend.h"
#include "daemon/server/local_backend.h"
#include "daemon/server/recovery_notice.h"
#include "daemon/sinks/sinks.h"
#include "daemon/sources/sources.h"
#include "daemon/web/access.h"
#include "daemon/web/http_server.h"
#include "daemon/web/routes.h"

namespace breakwatch {
namespace {

namespace asio = boost::asio;
using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr auto kTick = 50ms;

// On stopping, input is read until none has come for the first time, but no longer than the second.
constexpr auto kQuietTime = 100ms;
constexpr auto kLongestDrain = 10s;

// How long sinks then get for what is left.
constexpr auto kLongestDelivery = 3s;

}  // namespace

class Server::Loop {
 public:
  explicit Loop(ReadSettings read_settings)
      : read_settings_(std::move(read_settings)),
        settings_(WithWebhookUrls(read_settings_())),
        credentials_(ReadCredentials(settings_)),
        backend_(MakeBackend()),
        service_(*backend_, post_, warnings_, settings_),
        gateway_(loop_, settings_, credentials_, service_, warnings_),
        routes_(service_, settings_, credentials_.tokens),
        page_(OpenHttp()),
        sinks_(settings_, page_, *backend_, post_),
        sources_(settings_, service_, post_) {
    v1::Endpoints bound = gateway_.endpoints();
    if (http_) bound.set_http(http_->address());
    if (http_ && credentials_.tls) bound.set_https(true);
    service_.set_endpoints(bound);
    service_.set_status_hook([this](v1::Status& status) {
      sinks_.AddTo(status);
      sources_.AddTo(status);
    });
  }

  void Run() {
    const v1::Endpoints& bound = endpoints();
    if (bound.has_http())
      LogInfo(fmt::format("the web page is at {}://{}/", Scheme(), bound.http()));
    LogInfo(fmt::format("breakwatch {} is listening: ingest {}, alerts {}, control {}",
                        BREAKWATCH_VERSION, bound.ingest(), bound.alerts(), bound.control()));
    running_ = true;
    AwaitSignal();
    Tick();
    loop_.run();
    warnings_.Flush();
    LogInfo(fmt::format("stopped after event {}", backend_->last_seq()));
  }

  void Stop() {
    asio::post(loop_, [this] { BeginDrain(); });
  }

  const v1::Endpoints& endpoints() const { return service_.endpoints(); }

 private:
  struct Drain {
    Clock::time_point deadline;
    Clock::time_point last_input;
    std::uint64_t input = 0;
    bool over = false;
    std::optional<Clock::time_point> sinks_deadline;
  };

  std::unique_ptr<Backend> MakeBackend() {
    const auto publish = [this](const v1::Event& event) {
      // What recovery publishes is in the log for those who connect later.
      if (running_) Publish(event);
    };
    const ServerHooks server{post_, publish, warnings_};
    if (!settings_.cluster.servers.empty())
      return std::make_unique<ClusterBackend>(settings_, server);
    const RecoveryNotice notice(settings_, credentials_.tls);
    return std::make_unique<LocalBackend>(settings_, server);
  }

  const char* Scheme() const { return credentials_.tls ? "https" : "http"; }

  // Returns the page's URL as others may reach it, or "" if there is no page.
  std::string OpenHttp() {
    if (!settings_.http) return "";
    const auto screen = [this](const HttpRequest& request) {
      return CheckAccess(request, credentials_.tokens);
    };
    const auto serve = [this, screen](HttpRequest request, const std::shared_ptr<HttpPeer>& peer) {
      // Its token may have been replaced while its body came.
      if (auto refusal = screen(request)) return peer->Respond(*std::move(refusal));
      routes_.Serve(std::move(request), peer);
    };
    std::string address = http_
                              .emplace(loop_, *settings_.http, settings_.limits, credentials_.tls,
                                       HttpHandlers{screen, serve})
                              .address();
    if (address.starts_with("0.0.0.0:") || address.starts_with("[::]:"))
      address.replace(0, address.rfind(':'), asio::ip::host_name());
    return fmt::format("{}://{}/", Scheme(), address);
  }

  void Publish(const v1::Event& event) {
    gateway_.Publish(event);
    routes_.Count(event);
    if (!std::exchange(readers_told_, true)) asio::post(loop_, [this] { TellReaders(); });
  }

  void TellReaders() {
    readers_told_ = false;
    routes_.Advance();
    if (sinks_.term() != backend_->SinkTerm()) sinks_ = Sinks(settings_, page_, *backend_, post_);
    sinks_.Advance();
  }

  void Resume() {
    service_.Resume();
    gateway_.Wake();
  }

  void Tick() {
    TellReaders();
    backend_->Tick();
    gateway_.Tick();
    if (!drain_ && sources_.term() != backend_->SinkTerm())
      sources_ = Sources(settings_, service_, post_);
    if (!drain_) sources_.Advance();
    Resume();
    SendHeartbeat();
    if (drain_) ContinueDrain(*drain_);
    timer_.expires_after(kTick);
    timer_.async_wait([this](const boost::system::error_code& error) {
      if (!error) Tick();
    });
  }

  void SendHeartbeat() {
    const std::chrono::duration<double> since = Clock::now() - last_heartbeat_;
    if (!settings_.heartbeat || since.count() < *settings_.heartbeat) return;
    last_heartbeat_ = Clock::now();
    v1::Event event;
    event.set_kind(v1::KIND_HEARTBEAT);
    event.set_last_seq(backend_->last_seq());
    event.set_log_id(backend_->log_id());
    event.set_message(backend_->Fault().value_or("The daemon is running."));
    gateway_.Publish(event);
  }

  void AwaitSignal() {
    signals_.async_wait([this](const boost::system::error_code& error, int signal) {
      if (error) return;
      AwaitSignal();
      if (signal == SIGHUP) {
        Reload();
      } else if (drain_) {
        LogWarning("stopping at once, as a crash would");
        loop_.stop();
      } else {
        BeginDrain();
      }
    });
  }

  // All that can fail comes before anything is changed.
  void Reload() try {
    Settings settings = WithWebhookUrls(read_settings_());
    if (const auto key = KeyThatNeedsRestart(settings_, settings)) {
      throw std::invalid_argument(*key + " cannot change without a restart");
    }
    Credentials credentials = ReadCredentials(settings);
    Sinks sinks(settings, page_, *backend_, post_, &sinks_);
    Sources sources(settings, service_, post_, &sources_);
    backend_->Reconfigure(settings);
    sources_ = std::move(sources);
    sinks_ = std::move(sinks);
    sinks_.Advance();
    settings_ = std::move(settings);
    credentials_ = std::move(credentials);
    routes_.Reconfigure();
    service_.NoteReload();
    LogInfo("reloaded the configuration");
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    service_.NoteFailedReload(error.what());
    LogError(
        fmt::format("the reload is refused, and the settings stay as they were: {}", error.what()));
  }

  void BeginDrain() {
    if (drain_) return;
    LogInfo("stopping: finishing what has arrived");
    sources_.Stop();
    drain_ = {Clock::now() + kLongestDrain, Clock::now()};
  }

  void ContinueDrain(Drain& drain) {
    const Clock::time_point now = Clock::now();
    const bool busy = service_.Congested() && !backend_->Fault();
    if (std::exchange(drain.input, service_.ingested()) != service_.ingested() || busy) {
      drain.last_input = now;
    }
    if (!drain.over && now < drain.last_input + kQuietTime) {
      if (now < drain.deadline) return;
      LogWarning("producers are still sending; what they send from now on is not read");
    }
    drain.over = true;
    gateway_.StopReading();
    if (!backend_->Finish()) return;
    if (!drain.sinks_deadline) drain.sinks_deadline = now + kLongestDelivery;
    if (!sinks_.Idle() && now < drain.sinks_deadline) return;
    backend_->Close();
    loop_.stop();
  }

  ReadSettings read_settings_;
  Settings settings_;
  Credentials credentials_;
  ThrottledLog warnings_;
  bool running_ = false;
  asio::io_context loop_;
  // Before the sockets, so that a client that has been answered can count on a clean stop.
  asio::signal_set signals_{loop_, SIGINT, SIGTERM, SIGHUP};
  asio::steady_timer timer_{loop_};
  Post post_ = [this](std::function<void()> task) {
    asio::post(loop_, [this, task = std::move(task)] {
      task();
      Resume();
    });
  };
  std::unique_ptr<Backend> backend_;
  Service service_;
  Gateway gateway_;
  Routes routes_;
  std::optional<HttpServer> http_;
  std::string page_;
  Sinks sinks_;
  Sources sources_;
  bool readers_told_ = false;
  Clock::time_point last_heartbeat_ = Clock::now();
  std::optional<Drain> drain_;
};

Server::Server(const ReadSettings& read_settings) : loop_(std::make_unique<Loop>(read_settings)) {}
Server::~Server() = default;
void Server::Run() { loop_->Run(); }
void Server::Stop() { loop_->Stop(); }
const v1::Endpoints& Server::endpoints() const { return loop_->endpoints(); }

}  // namespace breakwatch
