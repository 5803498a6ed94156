#include "detectors/breaks/fluctuation.h"

#include <algorithm>

#include "detectors/core/errors.h"
#include "detectors/inference/simulation.h"
#include "detectors/regression/recursive_least_squares.h"

namespace breakwatch {
namespace {

struct Peak {
  double height = 0;
  std::size_t after = 0;  // The number of terms that lead up to it.
};

template <typename Height>
Peak Highest(std::size_t first, std::size_t last, Height height) {
  Peak peak;
  for (std::size_t count = first; count <= last; ++count) {
    const double size = std::abs(height(count));
    if (size > peak.height) peak = {size, count};
  }
  return peak;
}

std::vector<double> RecursiveResiduals(const Columns& x, Values y) {
  RecursiveLeastSquares regression(x.size());
  std::vector<double> row(x.size());
  std::vector<double> residuals;
  residuals.reserve(y.size());
  for (std::size_t t = 0; t < y.size(); ++t) {
    for (std::size_t j = 0; j < x.size(); ++j) row[j] = x[j][t];
    if (const auto residual = regression.Update(row, y[t])) residuals.push_back(*residual);
  }
  return residuals;
}

// Element i is the sum of the first i residuals, over sigma sqrt(n). Sigma has lost `spent` degrees
// of freedom.
std::vector<double> ScaledSums(const Columns& x, Values y, Residuals kind, double spent) {
  const std::vector<double> residuals =
      kind == Residuals::kRecursive ? RecursiveResiduals(x, y) : Detrended(y, x);
  const double count = CountOf(residuals);
  const double mean = kind == Residuals::kRecursive ? Mean(residuals) : 0;
  const double scale =
      std::sqrt((SumOfSquares(residuals) - count * Square(mean)) / (count - spent) * count);
  if (!(scale > 0)) throw InfeasibleError("the recursive residuals do not vary");
  std::vector<double> sums{0};
  for (const double residual : residuals) sums.push_back(sums.back() + residual / scale);
  return sums;
}

using PeakOf = std::function<Peak(const Columns&, Values)>;

TestResult Judged(const std::string& name, const std::string& options, const Columns& x, Values y,
                  const PeakOf& peak_of, bool dates) {
  const Peak peak = peak_of(x, StableResiduals(x, y, 15));
  TestResult result{.test = name,
                    .statistic = peak.height,
                    .tail = Tail::kUpper,
                    .observations = static_cast<int>(y.size())};
  if (dates && peak.after > 0) result.breaks = {peak.after};
  StableRegressionNull(name + options, x, kCheapDraws, [&](const Columns& fixed, Values noise) {
    return peak_of(fixed, noise).height;
  })->Judge(result);
  result.Conclude("constant coefficients", "they changed");
  return result;
}

}  // namespace

TestResult CusumTest(const Columns& x, Values y, Residuals residuals) {
  const bool recursive = residuals == Residuals::kRecursive;
  const auto peak = [&](const Columns& columns, Values values) {
    const std::vector<double> sums =
        ScaledSums(columns, values, residuals, recursive ? 1 : CountOf(columns));
    const double count = CountOf(sums) - 1;
    return Highest(1, sums.size() - (recursive ? 1 : 2), [&](std::size_t i) {
      return sums[i] / (recursive ? 1 + 2 * static_cast<double>(i) / count : 1);
    });
  };
  return Judged(recursive ? "rec-cusum" : "ols-cusum", "", x, y, peak, !recursive);
}

TestResult MosumTest(const Columns& x, Values y, Residuals residuals, double window) {
  if (!(window >= 0.01 && window <= 0.5))
    throw std::invalid_argument("the window must be from 0.01 to 0.5");
  const auto peak = [&](const Columns& columns, Values values) {
    const std::vector<double> sums = ScaledSums(columns, values, residuals, CountOf(columns));
    const auto width = static_cast<std::size_t>(std::max(1.0, window * (CountOf(sums) - 1)));
    return Highest(width, sums.size() - 1,
                   [&](std::size_t i) { return sums[i] - sums[i - width]; });
  };
  return Judged(residuals == Residuals::kRecursive ? "rec-mosum" : "ols-mosum", KeyOf("", window),
                x, y, peak, false);
}

TestResult InclanTiaoTest(const Columns& x, Values y) {
  const auto peak = [](const Columns& columns, Values values) {
    std::vector<double> squares = Detrended(values, columns);
    for (double& residual : squares) residual *= residual;
    const std::vector<double> sums = PartialSums(squares);
    const double count = CountOf(sums);
    return Highest(1, sums.size() - 1, [&](std::size_t k) {
      return std::sqrt(count / 2) * (sums[k - 1] / sums.back() - static_cast<double>(k) / count);
    });
  };
  TestResult result = Judged("inclan-tiao", "", x, y, peak, true);
  result.Conclude("a constant variance", "it changed, or the tails are heavy");
  return result;
}

}  // namespace breakwatch
