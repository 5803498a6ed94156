#pragma once

#include "daemon/backend/service.h"
#include "daemon/web/event_streams.h"
#include "daemon/web/metric_types.h"
#include "daemon/web/metrics.h"
#include "daemon/web/remote_write.h"

namespace breakwatch {

// What each HTTP path does. Most are a Request of the control socket in another form.
class Routes {
 public:
  // These must outlive this.
  Routes(Service& service, const Settings& settings, const Grants& tokens)
      : service_(service), settings_(settings), tokens_(tokens), streams_(service) {}

  void Serve(HttpRequest request, const std::shared_ptr<HttpPeer>& peer);

  // Call with each event that is published; and Advance some time after that.
  void Count(const v1::Event& event) {
    ++events_.at(event.kind());
    streams_.Note(event);
  }
  void Advance() {
    streams_.Advance();
    names_.Age(WrittenNames::Clock::now());
  }
  // Call when the settings or the tokens have changed.
  void Reconfigure() {
    streams_.EndWithout(tokens_);
    names_ = {};
  }

 private:
  using Peer = std::shared_ptr<HttpPeer>;
  using Present = std::function<HttpResponse(v1::Reply&)>;

  void LearnTypes(std::string_view write_request);
  void Ask(const v1::Request& request, const Peer& peer, Present present);

  void GetStatus(HttpRequest& request, const Peer& peer);
  void GetRights(HttpRequest& request, const Peer& peer);
  void GetHealth(HttpRequest& request, const Peer& peer);
  void GetMetrics(HttpRequest& request, const Peer& peer);
  void GetBands(HttpRequest& request, const Peer& peer);
  void GetSeriesList(HttpRequest& request, const Peer& peer);
  void GetSeries(HttpRequest& request, const Peer& peer);
  void GetGroups(HttpRequest& request, const Peer& peer);
  void GetGroup(HttpRequest& request, const Peer& peer);
  void GetIncidents(HttpRequest& request, const Peer& peer);
  void PostAccept(HttpRequest& request, const Peer& peer);
  void GetEvents(HttpRequest& request, const Peer& peer);
  void GetEventStream(HttpRequest& request, const Peer& peer);
  void PostObservations(HttpRequest& request, const Peer& peer);
  void PostRemoteWrite(HttpRequest& request, const Peer& peer);

  Service& service_;
  const Settings& settings_;
  const Grants& tokens_;
  EventStreams streams_;
  EventCounts events_{};
  WrittenNames names_;
  std::optional<MetricTypes> types_;  // Read from the backend at the first remote write.
};

}  // namespace breakwatch
