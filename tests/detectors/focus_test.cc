#include "detectors/sequential/focus.h"

#include "tests/catch.h"
#include "tests/support/engine_run.h"

namespace breakwatch::testing {
namespace {

TEST_CASE("FOCuS equals the maximum over all dates, and keeps few of them") {
  Random random(GENERATE(1, 2, 3));
  const Series scores = WithStep(WithStep(WhiteNoise(random, 1500), 600, 0.4), 900, -1);
  Focus focus;
  for (std::size_t n = 0; n < scores.size(); ++n) {
    focus.Update(scores[n]);
    double sum = 0;
    double largest = 0;
    for (std::size_t k = n + 1; k-- > 0;) {
      sum += scores[k];
      largest = std::max(largest, sum * sum / (2 * static_cast<double>(n + 1 - k)));
    }
    REQUIRE_THAT(focus.statistic(), Near(largest, 1e-9));
    REQUIRE(focus.candidates() < 30);
  }
}

TEST_CASE("FOCuS's threshold gives the false-alarm rate that its formula says") {
  const double threshold = FocusThreshold(1e-3);
  Random random(1);
  Focus focus;
  double alarms = 0;
  for (int t = 0; t < 500000; ++t) {
    focus.Update(random.Normal());
    if (focus.statistic() <= threshold) continue;
    ++alarms;
    focus.Reset();
  }
  CHECK_THAT(alarms / 500, Near(1, 0.25));
}

TEST_CASE("FOCuS can be chosen and given a threshold in the settings") {
  Random random(1);
  const Series values = WithStep(WhiteNoise(random, 500), 300, 2);
  const Events breaks =
      OfKind(RunSeries(values, With({"detectors=focus", "focus.threshold=15"})), v1::KIND_BREAK);
  REQUIRE(breaks.size() == 1);
  CHECK_THAT(static_cast<double>(breaks[0].break_index()), Near(300, 3));
  CHECK(breaks[0].detectors(0).name() == "focus");
  CHECK(breaks[0].detectors(0).threshold() == 15);
  CHECK_THROWS_WITH(With({"focus.threshold=0"}), Says("focus.threshold must be from 0.1"));
}

}  // namespace
}  // namespace breakwatch::testing
