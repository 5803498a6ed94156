#include <algorithm>

#include "tests/bench/report.h"
#include "tests/support/test_cases.h"

namespace breakwatch::bench {

void Sizes(Report& report) {
  Report::Table("Rejections at the 5% level, T = 100",
                {"Test", "Flags", "Size", "Power", "Against"});
  for (const testing::TestCase& test : testing::TestCases()) {
    const auto percent = [&](const testing::TestCase::Draw& draw, std::size_t trials) {
      const std::vector<double> rejections = report.Repeat(trials, [&](Random& random) {
        return test.Run(draw(random)).Rejects(Level::kFivePercent) ? 100.0 : 0.0;
      });
      return Mean(rejections);
    };
    const double size = percent(test.null, 1500);
    const double power = percent(test.alternative, 300);
    // A size outside the band is a property of the published procedure, which the manual states.
    const std::string_view mark = size < 3 || size > 8 ? " †" : "";
    Report::Row({"`" + test.name + "`", test.flags,
                 fmt::format("{:.1f}%{}{}{}", size, mark, test.null_name.empty() ? "" : " on ",
                             test.null_name),
                 report.Check(fmt::format("{:.0f}%", power), power > 3 * size),
                 test.alternative_name});
  }
}

}  // namespace breakwatch::bench
