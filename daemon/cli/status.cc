#include <fmt/format.h>

#include "base/text.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/console.h"
#include "daemon/client/control_client.h"
#include "daemon/messages/event_filter.h"
#include "daemon/messages/incident_sentences.h"
#include "daemon/messages/json_writer.h"
#include "daemon/runtime/random_id.h"

namespace breakwatch::cli {
namespace {

template <typename Value>
void Row(std::string_view name, const Value& value) {
  PrintLine(fmt::format("{:<24} {}", name, value));
}

void Print(const v1::GroupStatus& group) {
  Row("group " + group.name(),
      fmt::format("{}: {} of {} members present, {} rounds and {} waiting, {} breaks, {} open "
                  "incidents{}; {:.2f} of {:.2f}",
                  group.state(), group.present(), group.members(), group.rounds(), group.waiting(),
                  group.breaks(), group.open_incidents(),
                  group.late() > 0 ? fmt::format(", {} values too late", group.late()) : "",
                  group.statistic(), group.threshold()));
}

void Print(const v1::Status& status) {
  Row("version", status.version());
  Row("ingest", status.endpoints().ingest());
  Row("alerts", status.endpoints().alerts());
  if (status.endpoints().has_http())
    Row("web page", fmt::format("{}://{}/", status.endpoints().https() ? "https" : "http",
                                status.endpoints().http()));
  Row("series", status.series_count());
  Row("open incidents", status.open_incidents());
  Row("accepted", status.accepted());
  Row("missing", status.missing());
  Row("duplicates", status.duplicates());
  Row("revised", status.revised());
  Row("late", status.late());
  Row("rejected", status.rejected());
  Row("waiting for regressors", status.waiting());
  Row("pending classifications", status.pending_classifications());
  Row("last event", status.last_seq());
  Row("state", status.has_store_error() ? status.store_error()
               : status.durable()       ? "stored"
                                        : "in memory only");
  if (status.has_reload_error()) Row("last reload refused", status.reload_error());
  for (const std::string& warning : status.warnings()) Row("warning", warning);
  for (const v1::GroupStatus& group : status.groups()) Print(group);
  for (const v1::SourceStatus& source : status.sources()) {
    Row("source " + source.name(),
        fmt::format("{}, {} series{}{}{}{}", source.state(), source.series(),
                    source.has_last_time() ? ", up to " : "", source.last_time(),
                    source.has_error() ? ": " : "", source.error()));
  }
  for (const v1::SinkStatus& sink : status.sinks()) {
    Row(sink.name(), fmt::format("{} events behind{}{}", sink.lag(), sink.has_error() ? ": " : "",
                                 sink.error()));
  }
  for (const v1::PartitionStatus& partition : status.partitions()) {
    Row(fmt::format("partition {}", partition.number()),
        fmt::format("{}, {} messages behind",
                    partition.worker().empty() ? "no worker" : partition.worker(),
                    partition.lag()));
  }
}

void Print(const v1::SeriesStatus& status) {
  Row("series", status.series());
  Row("state", status.has_model() ? "monitoring" : "warming up");
  Row("observations", status.observations());
  if (status.ended()) Row("ended", "Prometheus has marked it stale");
  if (status.waiting() > 0) Row("waiting for regressors", status.waiting());
  if (status.has_last_value()) {
    Row("latest", fmt::format("{} at {}", status.last_value(), status.last_time()));
  }
  const std::string& transform = status.model().transform();
  for (const v1::Incident& incident : status.incidents())
    Row("incident",
        IncidentPhrase(incident, FromName<Transform>(transform).value_or(Transform::kNone)));
  if (!status.has_model()) return;
  Row("model", ModelPhrase(status.model()) + (transform == "none" ? "" : ", on the " + transform));
  const v1::Regime& regime = status.regime();
  const std::string_view sign = transform == "log" ? "%" : "";
  Row("regime",
      fmt::format("since {}: level {}, slope {}{}, standard deviation {}{}", regime.from_time(),
                  LevelFigure(regime.level(), regime.standard_deviation(),
                              FromName<Transform>(transform).value_or(Transform::kNone)),
                  Figure(regime.slope()), sign, Figure(regime.standard_deviation()), sign));
  for (const v1::Segment& segment : status.segments()) {
    for (const v1::Coefficient& coefficient : segment.coefficients()) {
      Row("relation", fmt::format("from {}: {} {} (standard error {:.2g})", segment.from_time(),
                                  coefficient.regressor(), Figure(coefficient.value()),
                                  coefficient.standard_error()));
    }
  }
  if (status.restless()) Row("judged by", "its own past, which does not bear out the model");
  if (status.has_confirming()) {
    Row("waiting", fmt::format("to see if a change at {} lasts, for about {} more observations",
                               status.confirming().since_time(), status.confirming().remaining()));
  }
  Row("breaks", status.breaks());
  if (status.has_verdict()) Row("verdict", EnumWord(v1::Verdict_Name(status.verdict())));
  if (status.has_message()) Row("", status.message());
  if (status.half_life().has_low()) Row("half-life", HalfLifePhrase(status.half_life()));
  for (const v1::Prediction& prediction : status.forecast())
    Row("forecast", PredictionPhrase(prediction));
  for (const v1::DetectorReading& reading : status.detectors()) {
    Row("  " + reading.name(),
        fmt::format("{:.2f} of {:.2f}", reading.statistic(), reading.threshold()));
  }
}

// Throws if there are none.
std::vector<v1::SeriesStatus> Selected(ControlClient& client, const std::string& select) {
  SelectorsIn("--select", {select});
  v1::Request request;
  request.mutable_list()->set_select(select);
  std::vector<v1::SeriesStatus> all;
  for (;;) {
    const v1::SeriesList page = client.Ask(request).list();
    if (page.series().empty()) break;
    all.insert(all.end(), page.series().begin(), page.series().end());
    request.mutable_list()->set_after(all.back().series());
  }
  if (all.empty()) throw std::runtime_error("no series matches " + Quoted(select));
  return all;
}

int Order(const SeriesArguments& arguments, v1::SeriesRequest* (v1::Request::*body)(),
          std::string_view done) {
  if (arguments.series.empty() && arguments.select.empty())
    throw std::invalid_argument("SERIES is required, or --select");
  ControlClient client(arguments.connect);
  std::vector<std::string> names = arguments.series;
  if (!arguments.select.empty()) {
    for (const v1::SeriesStatus& one : Selected(client, arguments.select))
      names.push_back(one.series());
  }
  client.Status();  // Fails early if there is no daemon.
  int status = kDone;
  const std::string producer = "drop-" + RandomId();  // The client resends after a reconnection.
  for (const std::string& series : names) {
    v1::Request request;
    request.set_producer(producer);
    (request.*body)()->set_series(series);
    try {
      const v1::Reply reply = client.Ask(request, std::chrono::seconds(30));
      const v1::SeriesStatus& before = reply.series_status();
      const std::string size =
          request.has_accept()
              ? fmt::format(", which had {} open incident{}", before.incidents_size(),
                            before.incidents_size() == 1 ? "" : "s")
              : fmt::format(", which had {} observations", before.observations());
      fmt::print(stderr, "{} {}{}.\n", done,
                 Quoted(reply.has_series_status() ? before.series() : series),
                 reply.has_series_status() ? size : "");
    } catch (const NoAnswerError&) {
      throw;
    } catch (const std::runtime_error& error) {
      Complain(error.what());
      status = kFailed;
    }
  }
  return status;
}

}  // namespace

int Reset(const SeriesArguments& arguments) {
  return Order(arguments, &v1::Request::mutable_reset, "Reset");
}

int Forget(const SeriesArguments& arguments) {
  return Order(arguments, &v1::Request::mutable_forget, "Forgot");
}

int Accept(const SeriesArguments& arguments) {
  return Order(arguments, &v1::Request::mutable_accept, "Accepted");
}

int Status(const StatusArguments& arguments) {
  v1::Request request;
  request.mutable_status()->set_patterns(!arguments.series);
  ControlClient client(arguments.connect);
  if (!arguments.select.empty()) {
    for (const v1::SeriesStatus& one : Selected(client, arguments.select)) {
      PrintLine(arguments.json
                    ? ToJson(one)
                    : fmt::format("{}: {}, {} observations, {} breaks, {} open incidents",
                                  one.series(), one.ended() ? "ended" : one.state(),
                                  one.observations(), one.breaks(), one.incidents_size()));
    }
    return kDone;
  }
  const v1::Reply reply = client.Ask(request);
  const auto print = [&](const auto& status) {
    arguments.json ? PrintLine(ToJson(status)) : Print(status);
  };
  const auto& groups = reply.status().groups();
  const auto group = std::find_if(groups.begin(), groups.end(), [&](const v1::GroupStatus& one) {
    return one.name() == arguments.series;
  });
  if (!arguments.series) {
    print(reply.status());
  } else if (group != groups.end()) {
    print(*group);
  } else {
    request.mutable_status()->set_series(*arguments.series);
    print(client.Ask(request).series_status());
  }
  return kDone;
}

}  // namespace breakwatch::cli
