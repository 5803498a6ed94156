// A group's false alarms and delays.

#include "detectors/core/values.h"
#include "tests/bench/report.h"
#include "tests/support/group_runs.h"

namespace breakwatch::bench {

using namespace testing;

void Groups(Report& report) {
  constexpr int kRuns = 1000;

  Report::Table("False `group_break` events, as a multiple of the promised rate",
                {"Members", "Target", "Multiple"});
  for (const auto& [name, noise, most] : std::vector<std::tuple<std::string, GroupNoise, double>>{
           {"Independent", IndependentMembers, 1.5},
           {"With a common factor", FactorMembers, 2},
           {"The same, 30% missing", PatchyMembers, 2},
           {"t(3)", StudentMembers, 2},
           {"Lognormal", SkewedMembers, 2},
           {"Random walks", WalkingMembers, 2}}) {
    const GroupRun run{noise};
    const double multiple =
        Mean(report.Repeat(kRuns, [&](Random& random) { return CountOf(run.Breaks(random)); }));
    Report::Row({name, fmt::format("up to {}", most),
                 report.Check(fmt::format("{:.2f}", multiple), multiple <= most)});
  }

  Report::Table("A group's median delay",
                {"Shift", "Target", "Delay", "Count", "Four of the first five moved"});
  for (const auto& [movers, shift, most] : std::vector<std::tuple<std::size_t, double, double>>{
           {30, 0.3, 40}, {100, 0.2, 30}, {5, 1, 15}, {60, 6, 3}}) {
    std::vector<double> delays;
    std::vector<double> counts;
    double led = 0;
    const GroupRun run{.movers = movers, .shift = shift, .rounds = 150};
    for (const auto& found :
         report.Repeat(kRuns, [&](Random& random) { return run.Breaks(random); })) {
      delays.push_back(found.empty() ? HUGE_VAL
                                     : static_cast<double>(found[0].at + 1 - GroupRun::kCalm));
      if (found.empty()) continue;
      counts.push_back(static_cast<double>(found[0].count));
      const auto moved = [count = movers](const GroupBreak::Mover& mover) {
        return mover.member < count;
      };
      led += std::count_if(found[0].movers.begin(), found[0].movers.begin() + 5, moved) >= 4
                 ? 100.0 / kRuns
                 : 0;
    }
    const double delay = Quantile(delays, 0.5);
    Report::Row({fmt::format("{} σ in {}", shift, movers), fmt::format("up to {}", most),
                 report.Check(fmt::format("{}", delay), delay <= most),
                 fmt::format("{}", Quantile(counts, 0.5)),
                 report.Check(fmt::format("{:.0f}%", led), movers != 5 || led >= 90)});
  }
}

}  // namespace breakwatch::bench
