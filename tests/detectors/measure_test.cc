#include "detectors/steps/measure.h"

#include <vector>

#include "detectors/core/random.h"
#include "detectors/core/values.h"
#include "tests/catch.h"

namespace breakwatch::testing {
namespace {

TEST_CASE("A weighted median is the plain one of values repeated by their weights") {
  Random random(1);
  const bool weighted = GENERATE(false, true);
  const bool tied = GENERATE(false, true);
  for (std::size_t count = 1; count <= kMostMeasures; ++count) {
    std::vector<Measure> measures;
    std::vector<double> repeated;
    for (std::size_t i = 0; i < count; ++i) {
      const auto level = static_cast<float>(tied ? std::round(random.Normal()) : random.Normal());
      const bool sure = weighted && random.Uniform() < 0.3;
      measures.push_back({level, !weighted ? 0.0F : sure ? 1.0F : 2.0F});
      repeated.insert(repeated.end(), sure ? 4 : 1, level);
    }
    CAPTURE(weighted, tied, count);
    CHECK_THAT(Middle(measures).level, Near(Quantile(repeated, 0.5), 1e-6));
  }
}

TEST_CASE("The medians of three, four and eight are those of the sorted values") {
  Random random(1);
  for (int trial = 0; trial < 500; ++trial) {
    std::array<float, 8> x{};
    for (float& value : x) value = static_cast<float>(std::round(3 * random.Normal()));
    const auto sorted = [&](int count) { return Quantile({x.begin(), x.begin() + count}, 0.5); };
    CHECK(MedianOf(x[0], x[1], x[2]) == sorted(3));
    CHECK(MedianOf(x[0], x[1], x[2], x[3]) == sorted(4));
    CHECK(MedianOf(x) == sorted(8));
  }
}

}  // namespace
}  // namespace breakwatch::testing
