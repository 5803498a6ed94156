#include <algorithm>
#include <cmath>

#include "tests/bench/report.h"
#include "tests/support/engine_run.h"

namespace breakwatch::bench {
namespace {

using namespace testing;

// The rate of `break` events as a multiple of the promised one.
double Multiple(Report& report, const StableKind& kind, const std::vector<std::string>& overrides,
                std::size_t series, std::size_t monitored) {
  const Settings settings = With(overrides);
  const MonitorOptions& options = settings.defaults.monitor;
  double breaks = 0;
  double observations = 0;
  for (const auto& [found, seen] : report.Repeat(series, [&](Random& random) {
         const Series values = kind.draw(random, options.warmup + monitored);
         return std::pair(OfKind(RunSeries(values, settings), v1::KIND_BREAK).size(),
                          std::count_if(values.begin(), values.end(),
                                        [](double value) { return !std::isnan(value); }));
       })) {
    breaks += static_cast<double>(found);
    observations += static_cast<double>(seen - options.warmup);
  }
  return breaks / observations * options.false_alarm_every;
}

}  // namespace

void FalseAlarms(Report& report) {
  Report::Table("False `break` events, as a multiple of the promised rate",
                {"Series", "Target", "1 in 1,000", "Defaults", "Defaults, first 500"});
  for (const StableKind& kind : StableKinds()) {
    const double usual =
        Multiple(report, kind, {"false_alarm_every=1000", "warmup=100"}, 300, 2000);
    const double defaults = Multiple(report, kind, {}, 100, 20000);
    const double young = Multiple(report, kind, {}, 1000, 500);
    Report::Row({kind.name, fmt::format("up to {}", kind.most_false_alarms),
                 report.Check(fmt::format("{:.2f}", usual), usual <= kind.most_false_alarms),
                 report.Check(fmt::format("{:.2f}", defaults), defaults <= kind.most_false_alarms),
                 report.Check(fmt::format("{:.1f}", young), young <= 3)});
  }
}

void RareAlarms(Report& report) {
  Report::Table("The same for a promise of 1 in 100,000", {"Series", "Multiple"});
  for (const StableKind& kind : StableKinds()) {
    const double rare =
        Multiple(report, kind, {"false_alarm_every=1e5", "warmup=100"}, 100, 100000);
    Report::Row({kind.name, fmt::format("{:.1f}", rare)});
  }
}

void Budgets(Report& report) {
  Report::Table("The same on white noise, for other budgets and detectors",
                {"Detectors", "1 in 100", "1 in 1,000", "1 in 1,000,000"});
  for (const std::string detectors :
       {"page,shiryaev_roberts,mosum,cusum,variance", "page", "shiryaev_roberts", "mosum", "cusum",
        "variance", "page,variance"}) {
    const auto cell = [&](const std::string& every, std::size_t series, std::size_t monitored) {
      return fmt::format(
          "{:.2f}", Multiple(report, StableKinds().front(),
                             {"false_alarm_every=" + every, "warmup=100", "detectors=" + detectors},
                             series, monitored));
    };
    Report::Row(
        {detectors, cell("100", 100, 2000), cell("1000", 300, 2000), cell("1e6", 100, 1000000)});
  }
}

}  // namespace breakwatch::bench
