#include "daemon/web/metrics.h"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>
#include <unistd.h>

#include <fstream>

#include "daemon/messages/json_writer.h"
#include "daemon/messages/labels.h"

namespace breakwatch {
namespace {

class Families {
 public:
  // Starts a family. It is a counter if its name says so.
  Families& Begin(const std::string& name, const std::string& help) {
    using prometheus::MetricType;
    families_.push_back(
        {name, help, name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge, {}});
    return *this;
  }

  Families& Add(std::uint64_t value, const std::string& label = "", const std::string& text = "") {
    prometheus::ClientMetric& metric = families_.back().metric.emplace_back();
    metric.counter.value = metric.gauge.value = static_cast<double>(value);
    if (!label.empty()) metric.label.push_back({label, text});
    return *this;
  }

  void Add(double value, const Labels& labels) {
    prometheus::ClientMetric& metric = families_.back().metric.emplace_back();
    metric.gauge.value = value;
    for (const auto& [name, text] : labels) metric.label.push_back({name, text});
  }

  std::string Text() {
    std::erase_if(families_, [](const auto& family) { return family.metric.empty(); });
    const prometheus::TextSerializer serializer;
    return serializer.Serialize(families_);
  }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

std::uint64_t ResidentBytes() {
  std::uint64_t mapped = 0;
  std::uint64_t resident = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident;
  return resident * static_cast<std::uint64_t>(getpagesize());
}

}  // namespace

std::string MetricsText(const v1::Status& status, const EventCounts& events) {
  const v1::Status& own = status.has_share() ? status.share().counts() : status;
  Families all;
  all.Begin("breakwatch_build_info", "Always 1.").Add(1, "version", status.version());
  all.Begin("breakwatch_observations_total", "Observations, by what became of them.")
      .Add(own.accepted(), "fate", "accepted")
      .Add(own.missing(), "fate", "missing")
      .Add(own.duplicates(), "fate", "duplicate")
      .Add(own.revised(), "fate", "revised")
      .Add(own.late(), "fate", "late")
      .Add(own.rejected(), "fate", "rejected");
  all.Begin("breakwatch_events_total", "Events published since the process began.");
  for (int kind = v1::KIND_UNSPECIFIED + 1; kind <= v1::Kind_MAX; ++kind) {
    const std::uint64_t count = status.has_share() ? status.share().events(kind) : events[kind];
    if (kind != v1::KIND_HEARTBEAT) all.Add(count, "kind", EnumWord(v1::Kind_Name(kind)));
  }
  all.Begin("breakwatch_last_seq", "The seq of the latest event.").Add(status.last_seq());
  all.Begin("breakwatch_series", "Series that are known.").Add(own.series_count());
  all.Begin("breakwatch_open_incidents", "Incidents that are open.").Add(own.open_incidents());
  all.Begin("breakwatch_waiting_observations", "Observations that wait for their regressors.")
      .Add(own.waiting());
  all.Begin("breakwatch_pending_classifications", "Classifications that are due.")
      .Add(status.pending_classifications());
  all.Begin("breakwatch_store_healthy", "0 while nothing can be stored or acknowledged.")
      .Add(status.has_store_error() ? 0 : 1);
  all.Begin("breakwatch_last_reload_successful", "0 if the last reload was refused.")
      .Add(status.has_reload_error() ? 0 : 1);

  all.Begin("breakwatch_source_up", "0 while a source is failing.");
  for (const v1::SourceStatus& source : status.sources())
    all.Add(source.has_error() ? 0 : 1, "source", source.name());
  all.Begin("breakwatch_source_failures_total", "Attempts at fetching that failed.");
  for (const v1::SourceStatus& source : status.sources())
    all.Add(source.failures(), "source", source.name());
  all.Begin("breakwatch_source_series", "Series in a source's last reply.");
  for (const v1::SourceStatus& source : status.sources())
    all.Add(source.series(), "source", source.name());
  all.Begin("breakwatch_source_observations_total", "Observations that a source has brought.");
  for (const v1::SourceStatus& source : status.sources())
    all.Add(source.observations(), "source", source.name());

  all.Begin("breakwatch_sink_lag_events", "Events that a sink has yet to deal with.");
  for (const v1::SinkStatus& sink : status.sinks()) all.Add(sink.lag(), "sink", sink.name());
  all.Begin("breakwatch_sink_failures_total", "Attempts at delivery that failed.");
  for (const v1::SinkStatus& sink : status.sinks()) all.Add(sink.failures(), "sink", sink.name());
  all.Begin("breakwatch_sink_dropped_total", "Events that a sink had to give up.");
  for (const v1::SinkStatus& sink : status.sinks()) all.Add(sink.dropped(), "sink", sink.name());

  all.Begin("breakwatch_partition_lag_messages", "Stored messages that no worker has processed.");
  for (const v1::PartitionStatus& partition : status.partitions()) {
    all.Add(partition.lag(), "partition", std::to_string(partition.number()));
  }
  all.Begin("process_resident_memory_bytes", "Resident memory.").Add(ResidentBytes());
  return all.Text();
}

std::string BandsText(const v1::SeriesList& list, const Settings& settings) {
  std::vector<Labels> labels;
  for (const v1::SeriesStatus& one : list.series()) {
    const std::string& name = one.series();
    v1::Event event;
    event.set_series(name);
    AddLabels(event, settings.For(name).labels, std::nullopt);
    labels.push_back(
        AlertLabels({{"series", name}, {"metric", std::string(MetricIn(name))}}, event));
  }
  Families all;
  const std::string prefix(kBandPrefix);
  const auto add = [&](const char* name, const char* help, double (v1::Band::*field)() const) {
    all.Begin(prefix + name, help);
    for (int i = 0; i < list.series_size(); ++i) {
      const v1::Band& band = list.series(i).band();
      if (band.has_value()) all.Add((band.*field)(), labels[i]);
    }
  };
  add("value", "The latest value, as it is monitored.", &v1::Band::value);
  add("expected", "What was expected of it.", &v1::Band::expected);
  add("lower", "Three standard deviations below that.", &v1::Band::lower);
  add("upper", "Three standard deviations above that.", &v1::Band::upper);
  add("rarity", "The series does this once in so many observations.", &v1::Band::rarity);
  all.Begin(prefix + "incident_open", "1 while the series has an open incident.");
  for (int i = 0; i < list.series_size(); ++i)
    all.Add(list.series(i).band().incident_open() ? 1.0 : 0.0, labels[i]);
  all.Begin(prefix + "omitted", "Selected series that are beyond the limit of one scrape.")
      .Add(list.matches() - labels.size());
  return all.Text();
}

}  // namespace breakwatch
