#include "detectors/core/errors.h"
#include "detectors/regression/least_squares.h"
#include "detectors/regression/recursive_least_squares.h"
#include "detectors/regression/terms.h"
#include "tests/catch.h"
#include "tests/support/data.h"
#include "tests/support/synthetic.h"

namespace breakwatch::testing {
namespace {

Columns Head(Columns columns, std::size_t rows) {
  for (auto& column : columns) column.resize(rows);
  return columns;
}

TEST_CASE("Batch least squares matches R's lm") {
  // summary(lm(Nile ~ I(0:99))) in R 4.2.
  const Series flow = Bundled("nile.csv", "flow").values;
  const LeastSquaresFit fit = FitLeastSquares(TrendTerms(Trend::kLinear, flow.size()), flow);
  CHECK_THAT(fit.coefficients[0], Near(1053.7081188119, 1e-8));
  CHECK_THAT(fit.coefficients[1], Near(-2.7143054305, 1e-9));
  CHECK_THAT(fit.StandardError(1), Near(0.5215540902, 1e-9));
}

TEST_CASE("Recursive estimates and residuals equal batch least squares at every step") {
  Random random(GENERATE(1, 2, 3));
  constexpr std::size_t kRows = 200;
  Columns x = TrendTerms(Trend::kLinear, kRows);
  x.push_back(random.Walk(kRows));
  x.push_back(WhiteNoise(random, kRows));
  const Series y = WithTrend(WhiteNoise(random, kRows), 0.3);

  RecursiveLeastSquares recursive(x.size());
  double previous_sum = 0;
  for (std::size_t t = 0; t < kRows; ++t) {
    const Series row{x[0][t], x[1][t], x[2][t], x[3][t]};
    const double predicted = recursive.Predict(row, y[t]).RecursiveResidual();
    const std::optional<double> residual = recursive.Update(row, y[t]);
    REQUIRE(residual.has_value() == (t >= x.size()));
    if (!residual) continue;
    const LeastSquaresFit batch = FitLeastSquares(Head(x, t + 1), Values(y).first(t + 1));
    for (std::size_t j = 0; j < x.size(); ++j) {
      REQUIRE_THAT(recursive.Coefficients()[j], Near(batch.coefficients[j], 1e-9));
    }
    // Brown, Durbin and Evans: each squared recursive residual is the rise in the residual sum.
    REQUIRE_THAT(Square(*residual), Near(batch.residual_sum_of_squares - previous_sum, 1e-9));
    REQUIRE_THAT(predicted, Near(*residual, 1e-9));
    previous_sum = batch.residual_sum_of_squares;
  }
}

TEST_CASE("Recursive estimates hold after ten million updates with a time trend") {
  constexpr int kRows = 10000000;
  constexpr long double kMiddle = (kRows - 1) / 2.0L;
  Random random(1);
  RecursiveLeastSquares recursive(2);
  long double sum = 0;
  long double moment = 0;
  for (int t = 0; t < kRows; ++t) {
    const double y = 100 + 0.01 * t + random.Normal();
    recursive.Update(std::array{1.0, static_cast<double>(t)}, y);
    sum += y;
    moment += (t - kMiddle) * y;
  }
  const long double slope = 12 * moment / (kRows * (static_cast<long double>(kRows) * kRows - 1));
  const Series estimates = recursive.Coefficients();
  CHECK_THAT(estimates[0], Near(static_cast<double>(sum / kRows - slope * kMiddle), 1e-6));
  CHECK_THAT(estimates[1], Near(static_cast<double>(slope), 1e-6 / kRows));
}

TEST_CASE("A regressor that is constant at first joins in once it moves") {
  Random random(1);
  RecursiveLeastSquares recursive(2);
  for (int t = 0; t < 400; ++t) {
    const double x = t < 50 ? 0.1 : random.Normal();
    const auto residual = recursive.Update(std::array{1.0, x}, 3 + 2 * x + 0.01 * random.Normal());
    CHECK(residual.has_value() == (t != 0 && t != 50));
    CHECK_THAT(residual.value_or(0), Near(0, 0.1));
  }
  CHECK_THAT(recursive.Coefficients()[1], Near(2, 0.01));
}

TEST_CASE("Nested residual sums equal those of separate regressions") {
  Random random(1);
  const Columns x{WhiteNoise(random, 50), WhiteNoise(random, 50), WhiteNoise(random, 50)};
  const Series y = WhiteNoise(random, 50);
  const Series sums = NestedResidualSums(x, y);
  for (int size = 0; size <= 3; ++size) {
    const double direct = FitLeastSquares({x.begin(), x.begin() + size}, y).residual_sum_of_squares;
    CHECK_THAT(sums[size], Near(direct, 1e-10));
  }
}

TEST_CASE("An infeasible regression says why") {
  const Series y{1, 3, 2, 5};
  CHECK_THROWS_WITH(FitLeastSquares({Step(0, 4), Step(0, 4)}, y), Says("collinear"));
  CHECK_THROWS_WITH(FitLeastSquares(Columns(4, Step(0, 4)), y), Says("too few"));
}

}  // namespace
}  // namespace breakwatch::testing
