#include <algorithm>
#include <cmath>
#include <tuple>

#include "tests/bench/report.h"
#include "tests/support/engine_run.h"

namespace breakwatch::bench {
namespace {

using namespace testing;

constexpr double kMostIncidents = 2;
constexpr double kFewestIncidents = 0.5;  // On white noise.

// An integrated moving average: no autoregression of a few lags describes it.
Series WalkInNoise(Random& random, std::size_t length) {
  Series series = Scaled(random.Walk(length), 0.3);
  for (double& value : series) value += random.Normal();
  return series;
}

std::vector<StableKind> Kinds() {
  std::vector<StableKind> kinds = StableKinds();
  kinds.push_back({"IMA(1, 1)", 2, true, WalkInNoise});
  return kinds;
}

// Of `break` events and of opened incidents, as multiples of the promised rate.
struct Rates {
  double breaks = 0;
  double incidents = 0;
};

Rates Multiples(Report& report, const StableKind& kind, const std::vector<std::string>& overrides,
                std::size_t series, std::size_t monitored) {
  const Settings settings = With(overrides);
  const MonitorOptions& options = settings.defaults.monitor;
  const auto opens = [](const v1::Event& event) {
    return event.incident().state() == v1::Incident::STATE_OPENED;
  };
  double breaks = 0;
  double incidents = 0;
  double observations = 0;
  for (const auto& [found, opened, seen] : report.Repeat(series, [&](Random& random) {
         const Series values = kind.draw(random, options.warmup + monitored);
         const Events events = RunSeries(values, settings);
         return std::tuple(
             OfKind(events, v1::KIND_BREAK).size(), std::ranges::count_if(events, opens),
             std::ranges::count_if(values, [](double value) { return !std::isnan(value); }));
       })) {
    breaks += static_cast<double>(found);
    incidents += static_cast<double>(opened);
    observations += static_cast<double>(seen - options.warmup);
  }
  const double promised = observations / options.false_alarm_every;
  return {breaks / promised, incidents / promised};
}

}  // namespace

void FalseAlarms(Report& report) {
  const std::vector<std::string> columns{"Series", "Target", "1 in 1,000", "Defaults",
                                         "Defaults, first 500"};
  const auto cell = [&](double multiple, double least, double most) {
    return report.Check(fmt::format("{:.2f}", multiple), multiple >= least && multiple <= most);
  };
  std::vector<std::vector<std::string>> incident_rows;
  Report::Table("False `break` events, as a multiple of the promised rate", columns);
  for (const StableKind& kind : Kinds()) {
    const Rates usual =
        Multiples(report, kind, {"false_alarm_every=1000", "warmup=100"}, 300, 2000);
    const Rates defaults = Multiples(report, kind, {}, 100, 20000);
    const Rates young = Multiples(report, kind, {}, 1000, 500);
    Report::Row({kind.name, fmt::format("up to {}", kind.most_false_alarms),
                 cell(usual.breaks, 0, kind.most_false_alarms),
                 cell(defaults.breaks, 0, kind.most_false_alarms),
                 report.Check(fmt::format("{:.1f}", young.breaks), young.breaks <= 3)});
    const double least = kind.name == "white noise" ? kFewestIncidents : 0;
    incident_rows.push_back({kind.name, fmt::format("{} to {}", least, kMostIncidents),
                             cell(usual.incidents, least, kMostIncidents),
                             cell(defaults.incidents, least, kMostIncidents),
                             cell(young.incidents, 0, kMostIncidents)});
  }
  Report::Table("Incidents opened in the same series, as a multiple of the promised rate", columns);
  for (const std::vector<std::string>& row : incident_rows) Report::Row(row);
}

void RareAlarms(Report& report) {
  Report::Table("The same for a promise of 1 in 100,000", {"Series", "Breaks", "Incidents"});
  for (const StableKind& kind : Kinds()) {
    const Rates rare =
        Multiples(report, kind, {"false_alarm_every=1e5", "warmup=100"}, 100, 100000);
    Report::Row(
        {kind.name, fmt::format("{:.1f}", rare.breaks), fmt::format("{:.1f}", rare.incidents)});
  }
}

void Budgets(Report& report) {
  Report::Table("Breaks and incidents on white noise, for other budgets and detectors",
                {"Detectors", "1 in 100", "1 in 1,000", "1 in 1,000,000"});
  for (const std::string detectors :
       {"page,shiryaev_roberts,mosum,cusum,variance", "page", "shiryaev_roberts", "mosum", "cusum",
        "variance", "page,variance"}) {
    const auto cell = [&](const std::string& every, std::size_t series, std::size_t monitored) {
      const Rates rates =
          Multiples(report, StableKinds().front(),
                    {"false_alarm_every=" + every, "warmup=100", "detectors=" + detectors}, series,
                    monitored);
      return fmt::format("{:.2f}, {:.2f}", rates.breaks, rates.incidents);
    };
    Report::Row(
        {detectors, cell("100", 100, 2000), cell("1000", 300, 2000), cell("1e6", 100, 1000000)});
  }
}

}  // namespace breakwatch::bench
