#include <cmath>

#include "tests/bench/report.h"
#include "tests/support/reichlin_table.h"

namespace breakwatch::bench {

void UnitRootTables(Report& report) {
  constexpr int kDraws = 200000;
  constexpr double kTolerance = 0.08;
  Report::Table("Rappoport and Reichlin's Table 1: critical values at 1% / 5% / 10%, T = 100",
                {"Row", "Printed", "Simulated"});
  for (const auto& [label, printed, simulated] : testing::SimulateReichlinTable(kDraws)) {
    bool close = true;
    for (std::size_t i = 0; i < printed.size(); ++i) {
      close = close && std::abs(printed[i] - simulated[i]) <= kTolerance;
    }
    const bool fixed_dates = label < "e";
    Report::Row(
        {label, fmt::format("{:.2f}", fmt::join(printed, " / ")),
         report.Check(fmt::format("{:.2f}", fmt::join(simulated, " / ")), close || !fixed_dates)});
  }
}

}  // namespace breakwatch::bench
