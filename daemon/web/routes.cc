#include "daemon/web/routes.h"

#include <fmt/format.h>

#include <charconv>

#include "base/text.h"
#include "daemon/backend/incident_search.h"
#include "daemon/engine/queries.h"
#include "daemon/messages/json_writer.h"
#include "daemon/messages/search.h"
#include "daemon/web/access.h"
#include "daemon/web/earlier_events.h"
#include "daemon/web/page.h"
#include "daemon/web/remote_write.h"

namespace breakwatch {
namespace {

constexpr std::string_view kSeriesPath = "/api/v1/series/";
constexpr std::string_view kGroupPath = "/api/v1/groups/";
constexpr std::string_view kText = "text/plain; charset=utf-8";
constexpr std::string_view kMetrics = "text/plain; version=0.0.4; charset=utf-8";

HttpResponse Json(const google::protobuf::Message& message, unsigned status = 200) {
  return {.status = status, .body = ToJson(message) + '\n'};
}

// `status` is for an error that trying again would not mend.
HttpResponse Failure(const v1::Reply& reply, unsigned status) {
  HttpResponse response = HttpError(reply.retry() ? 503 : status, reply.error());
  if (reply.retry()) response.headers["Retry-After"] = "1";
  return response;
}

std::optional<std::uint64_t> Whole(std::string_view name, std::string_view text) {
  if (text.empty()) return std::nullopt;
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc() && end == text.data() + text.size()) return value;
  throw std::invalid_argument(fmt::format("{} must be a whole number, not {}", name, Quoted(text)));
}

std::uint32_t Limit(HttpRequest& request, const std::string& name = "limit") {
  return std::min<std::uint64_t>(Whole(name, request.query[name]).value_or(0), UINT32_MAX);
}

EventFilter FilterOf(HttpRequest& request) {
  EventFilter filter;
  filter.series = SelectorsIn("series", {request.query["series"]}, Selector::GlobOrParse);
  filter.select = SelectorsIn("select", {request.query["select"]});
  for (std::string_view kinds = request.query["kind"]; !kinds.empty();) {
    filter.kinds.emplace_back(kinds.substr(0, kinds.find(',')));
    kinds.remove_prefix(std::min(filter.kinds.back().size() + 1, kinds.size()));
  }
  RequireKnownKinds("kind", filter.kinds);
  return filter;
}

const std::string& Text(HttpRequest& request, const std::string& name) {
  if (!IsPrintable(request.query[name]))
    throw std::invalid_argument(name + " must be printable UTF-8");
  return request.query[name];
}

// It is read here as well, so that a bad one gets status 400.
const std::string& Select(HttpRequest& request) {
  SelectorsIn("select", {request.query["select"]});
  return request.query["select"];
}

bool Flag(HttpRequest& request, const std::string& name) {
  const std::string& text = request.query[name];
  if (!text.empty() && text != "true" && text != "false")
    throw std::invalid_argument(name + " must be true or false");
  return text == "true";
}

// Browsers rewrite a path that holds a name like "..", so it can be a parameter instead.
std::string NameAfter(std::string_view prefix, HttpRequest& request) {
  std::string name = request.path.substr(prefix.size()) + request.query["name"];
  if (!IsPrintable(name)) throw std::invalid_argument("the name must be printable UTF-8");
  return name;
}

v1::Request StatusRequest() {
  v1::Request request;
  request.mutable_status();
  return request;
}

}  // namespace

void Routes::Serve(HttpRequest request, const Peer& peer) try {
  struct Route {
    std::string method;
    std::string_view path;
    void (Routes::*serve)(HttpRequest&, const Peer&);
    std::vector<std::string> parameters;
  };
  static const std::vector<Route> routes{
      {"GET", "/healthz", &Routes::GetHealth},
      {"GET", "/metrics", &Routes::GetMetrics},
      {"GET", "/metrics/series", &Routes::GetBands, {"select", "limit"}},
      {"GET", "/api/v1/status", &Routes::GetStatus},
      {"GET", "/api/v1/rights", &Routes::GetRights},
      {"GET",
       "/api/v1/series",
       &Routes::GetSeriesList,
       {"contains", "after", "limit", "broken", "select", "search"}},
      {"GET", kSeriesPath, &Routes::GetSeries, {"name", "latest"}},
      {"GET", "/api/v1/groups", &Routes::GetGroups},
      {"GET", kGroupPath, &Routes::GetGroup, {"name"}},
      {"GET",
       "/api/v1/incidents",
       &Routes::GetIncidents,
       {"since", "after", "limit", "select", "search"}},
      {"POST", kAcceptPath, &Routes::PostAccept, {"series"}},
      {"GET",
       "/api/v1/events",
       &Routes::GetEvents,
       {"since", "before", "limit", "series", "select", "search", "kind"}},
      {"GET",
       "/api/v1/events/stream",
       &Routes::GetEventStream,
       {"since", "series", "select", "kind"}},
      {"POST", "/api/v1/observations", &Routes::PostObservations, {"producer", "id"}},
      {"POST", "/api/v1/write", &Routes::PostRemoteWrite}};

  const std::string_view path = request.path.starts_with(kSeriesPath) ? kSeriesPath
                                : request.path.starts_with(kGroupPath)
                                    ? kGroupPath
                                    : std::string_view(request.path);
  const auto route = std::ranges::find(routes, path, &Route::path);
  const std::optional<HttpResponse> file = route == routes.end() ? PageFile(path) : std::nullopt;
  if (route == routes.end() && !file) {
    peer->Respond(HttpError(404, "there is nothing at " + Quoted(path)));
    return;
  }
  const std::string method = file ? "GET" : route->method;
  if ((request.method == "HEAD" ? "GET" : request.method) != method) {
    HttpResponse response = HttpError(405, fmt::format("{} takes only {}", Quoted(path), method));
    response.headers["Allow"] = method;
    peer->Respond(response);
    return;
  }
  if (file) {
    peer->Respond(*file);
    return;
  }
  for (const auto& [name, value] : request.query) {
    if (route->parameters.empty() || std::ranges::count(route->parameters, name) > 0) continue;
    throw std::invalid_argument(fmt::format("unknown parameter {}; did you mean '{}'?",
                                            Quoted(name), Nearest(name, route->parameters)));
  }
  (this->*route->serve)(request, peer);
} catch (const std::invalid_argument& error) {
  peer->Respond(HttpError(400, error.what()));
}

void Routes::Ask(const v1::Request& request, const Peer& peer, Present present) {
  const unsigned status =
      request.has_view() || request.has_group() || request.has_accept() ? 404 : 500;
  service_.Handle(request, [=, present = std::move(present)](v1::Reply reply) {
    peer->Respond(reply.has_error() ? Failure(reply, status) : present(reply));
  });
}

void Routes::GetStatus(HttpRequest& request, const Peer& peer) {
  v1::Request asked;
  asked.mutable_status()->set_patterns(Flag(request, "patterns"));
  Ask(asked, peer, [](v1::Reply& reply) { return Json(reply.status()); });
}

void Routes::GetRights(HttpRequest& request, const Peer& peer) {
  const auto [read, feed, manage] = RightsOf(request, tokens_);
  peer->Respond(
      {.body = fmt::format("{{\"read\":{},\"feed\":{},\"manage\":{}}}\n", read, feed, manage)});
}

// Anyone may ask, so the cause is left to the log and the status.
void Routes::GetHealth(HttpRequest& /*request*/, const Peer& peer) {
  const bool well = !service_.backend().Fault();
  peer->Respond({well ? 200U : 503U, std::string(kText), well ? "ok\n" : "cannot store\n"});
}

void Routes::GetMetrics(HttpRequest& /*request*/, const Peer& peer) {
  Ask(StatusRequest(), peer, [this](v1::Reply& reply) -> HttpResponse {
    return {.type = std::string(kMetrics), .body = MetricsText(reply.status(), events_)};
  });
}

void Routes::GetBands(HttpRequest& request, const Peer& peer) {
  v1::Request asked;
  v1::ListRequest& list = *asked.mutable_list();
  list.set_bands(true);
  list.set_select(Select(request));
  list.set_limit(Limit(request));
  Ask(asked, peer, [this](v1::Reply& reply) -> HttpResponse {
    return {.type = std::string(kMetrics), .body = BandsText(reply.list(), settings_)};
  });
}

void Routes::GetSeriesList(HttpRequest& request, const Peer& peer) {
  v1::Request asked;
  v1::ListRequest& list = *asked.mutable_list();
  list.set_contains(Text(request, "contains"));
  list.set_after(Text(request, "after"));
  list.set_limit(Limit(request));
  list.set_search(Text(request, "search"));
  list.set_broken(Flag(request, "broken"));
  list.set_select(Select(request));
  Ask(asked, peer, [](v1::Reply& reply) { return Json(reply.list()); });
}

void Routes::GetSeries(HttpRequest& request, const Peer& peer) {
  v1::Request asked;
  asked.mutable_view()->set_series(NameAfter(kSeriesPath, request));
  asked.mutable_view()->set_latest(Limit(request, "latest"));
  Ask(asked, peer, [](v1::Reply& reply) { return Json(reply.view()); });
}

void Routes::GetGroups(HttpRequest& /*request*/, const Peer& peer) {
  Ask(StatusRequest(), peer, [](v1::Reply& reply) {
    v1::GroupList list;
    list.mutable_groups()->Swap(reply.mutable_status()->mutable_groups());
    return Json(list);
  });
}

void Routes::GetGroup(HttpRequest& request, const Peer& peer) {
  v1::Request asked;
  asked.mutable_group()->set_series(NameAfter(kGroupPath, request));
  Ask(asked, peer, [](v1::Reply& reply) { return Json(reply.group()); });
}

void Routes::GetIncidents(HttpRequest& request, const Peer& peer) {
  v1::Request asked;
  v1::IncidentsRequest& incidents = *asked.mutable_incidents();
  if (const std::string& since = request.query["since"]; !since.empty()) {
    incidents.set_since(FormatStamp(SinceIn("since", since)));
  }
  incidents.set_after(Text(request, "after"));
  incidents.set_select(Select(request));
  incidents.set_limit(Limit(request));
  Ask(asked, peer, [search = Search(Text(request, "search"))](v1::Reply& reply) {
    auto& events = *reply.mutable_incidents()->mutable_incidents();
    const auto unwanted = [&](const v1::Event& event) { return !search.Matches(event); };
    events.erase(std::remove_if(events.begin(), events.end(), unwanted), events.end());
    return Json(reply.incidents());
  });
}

void Routes::PostAccept(HttpRequest& request, const Peer& peer) {
  v1::Request asked;
  asked.mutable_accept()->set_series(Text(request, "series"));
  if (asked.accept().series().empty())
    throw std::invalid_argument("this needs the parameter series");
  Ask(asked, peer, [](v1::Reply& reply) { return Json(reply.series_status()); });
}

void Routes::GetEvents(HttpRequest& request, const Peer& peer) {
  const std::uint64_t since = Whole("since", request.query["since"]).value_or(0);
  const auto filter = [kept = FilterOf(request), search = Search(Text(request, "search"))](
                          const v1::Event& event) { return kept(event) && search.Matches(event); };
  if (const auto before = Whole("before", request.query["before"])) {
    return FindEarlierEvents(
        service_, {since, *before, PageSize(Limit(request)), filter},
        [peer](const v1::Reply& reply) {
          peer->Respond(reply.has_error() ? Failure(reply, 500) : Json(reply.events()));
        });
  }
  v1::Request asked;
  asked.mutable_events()->set_since(since);
  asked.mutable_events()->set_limit(Limit(request));
  Ask(asked, peer, [since, filter](v1::Reply& reply) {
    v1::EventPage& page = *reply.mutable_events();
    auto& events = *page.mutable_events();
    page.set_next_since(events.empty() ? since : events.rbegin()->seq());
    events.erase(std::remove_if(events.begin(), events.end(), std::not_fn(filter)), events.end());
    return Json(page);
  });
}

void Routes::GetEventStream(HttpRequest& request, const Peer& peer) {
  if (request.method == "HEAD") {
    peer->Respond({.type = "text/event-stream"});
    return;
  }
  // Streams stay open, and must leave room for /healthz and for observations.
  const int most = settings_.limits.http_connections;
  if (std::cmp_greater_equal(streams_.size(), most - std::max(most / 8, 1))) {
    HttpResponse response =
        HttpError(503, "there are too many event streams (limits.http_connections)");
    response.headers["Retry-After"] = "5";
    return peer->Respond(std::move(response));
  }
  const auto resumed = Whole("Last-Event-ID", request.Header("last-event-id"));
  const auto since = resumed ? resumed : Whole("since", request.query["since"]);
  EventFilter filter = FilterOf(request);
  streams_.Add(std::move(request), peer, since, std::move(filter));
}

void Routes::PostObservations(HttpRequest& request, const Peer& peer) {
  const Sender sender{request.query["producer"], Whole("id", request.query["id"]).value_or(0)};
  // Files and here-documents often start with white space. A Batch starts with a line feed too.
  if (const std::string_view text = Trim(request.body);
      IsJson(text) && request.Header("content-type").find("protobuf") == std::string::npos) {
    request.body = std::string(text);
  }
  service_.IngestFrame(std::move(request.body), sender, [peer](const v1::Reply& reply) {
    const v1::Acknowledgement& done = reply.acknowledgement();
    const bool useless =
        done.rejected() > 0 &&
        done.accepted() + done.missing() + done.late() + done.duplicates() + done.revised() == 0;
    peer->Respond(reply.has_error() ? Failure(reply, 400) : Json(done, useless ? 400 : 200));
  });
}

// They are stored, since Prometheus takes up to a minute to send them again after a restart.
void Routes::LearnTypes(std::string_view write_request) {
  const std::string key = "metric_types";
  if (!types_) {
    types_.emplace();
    try {
      if (const auto stored = service_.backend().Bookmark(key))
        types_ = ArchiveReader(*stored).Read<MetricTypes>();
    } catch (const ArchiveError& error) {
      LogInfo(fmt::format("the types of metrics will be learnt afresh: {}", error.what()));
    }
  }
  if (!types_->Learn(write_request)) return;
  service_.backend().SetBookmark(key, Archived(*types_));
  names_ = {};
}

// The specification asks for 400 if any sample is invalid, though the others are kept.
void Routes::PostRemoteWrite(HttpRequest& request, const Peer& peer) {
  if (auto refusal = UnpackWriteRequest(request, settings_.limits.message_size)) {
    service_.Refuse("a remote write could not be read");
    peer->Respond(*std::move(refusal));
    return;
  }
  LearnTypes(request.body);
  const std::size_t bytes = request.body.size();
  Rows rows = [this, body = std::move(request.body)](RowSink& sink) {
    const auto now = std::chrono::system_clock::now().time_since_epoch();
    ReadWriteRequest(body, settings_, *types_, now / std::chrono::milliseconds(1), names_, sink);
  };
  service_.Ingest(std::move(rows), bytes, {}, [peer](const v1::Reply& reply) {
    const auto& rejections = reply.acknowledgement().rejections();
    peer->Respond(reply.has_error()    ? Failure(reply, 400)
                  : rejections.empty() ? HttpResponse{.status = 204}
                                       : HttpError(400, rejections.begin()->reason()));
  });
}

}  // namespace breakwatch
