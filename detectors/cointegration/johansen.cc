#include "detectors/cointegration/johansen.h"

#include <Eigen/Eigenvalues>
#include <algorithm>

#include "detectors/breaks/stability.h"
#include "detectors/core/errors.h"
#include "detectors/inference/simulation.h"

namespace breakwatch {
namespace {

constexpr std::size_t kMostSeries = 12;

void RequireSystem(const Columns& series, int order) {
  if (series.size() < 2 || series.size() > kMostSeries) {
    throw std::invalid_argument("a vector autoregression needs from 2 to 12 series");
  }
  for (const auto& one : series)
    RequireSample(one, (series.size() + 1) * (order + 1) + kShortestTested);
}

// Projects `basis` out of the columns. Returns an orthonormal basis of what is left.
Columns Purge(const Columns& basis, Columns& columns) {
  const Columns whole = OrthonormalBasis(Joined(basis, columns));
  if (whole.size() < basis.size() + columns.size()) {
    throw InfeasibleError("the series are collinear, or one follows an exact rule such as a line");
  }
  for (auto& column : columns) ProjectOut(basis, column);
  return {whole.begin() + std::ssize(basis), whole.end()};
}

struct Canonical {
  std::vector<double> eigenvalues;  // Squared canonical correlations, the largest first.
  std::vector<double> vector;       // The first relation's coefficients.
  int rows = 0;

  double Trace(std::size_t rank) const {
    double sum = 0;
    for (std::size_t i = rank; i < eigenvalues.size(); ++i)
      sum -= rows * std::log1p(-eigenvalues[i]);
    return sum;
  }
};

// Reduced-rank regression of the changes on the lagged levels, given the lagged changes.
Canonical Correlate(const Columns& series, Trend trend, std::size_t lags, bool with_vector) {
  Columns steps;
  for (const auto& one : series) steps.push_back(Differences(one));
  const std::size_t end = steps.front().size();
  Columns changes = RowsOf(steps, lags, end);
  Columns levels = RowsOf(series, lags, end);
  if (trend == Trend::kLinear) levels.push_back(Ramp(0, end - lags));
  Columns given = TrendTerms(std::min(trend, Trend::kConstant), end - lags);
  for (std::size_t lag = 1; lag <= lags; ++lag)
    given = Joined(given, RowsOf(steps, lags - lag, end - lag));
  given = OrthonormalBasis(given);
  const Columns left = Purge(given, changes);
  const Columns right = Purge(given, levels);

  Eigen::MatrixXd overlap(left.size(), right.size());
  for (Eigen::Index i = 0; i < overlap.rows(); ++i) {
    for (Eigen::Index j = 0; j < overlap.cols(); ++j) overlap(i, j) = Dot(left[i], right[j]);
  }
  const Eigen::MatrixXd product = overlap.transpose().lazyProduct(overlap);
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(product);
  const Eigen::Index last = overlap.cols() - 1;
  Canonical canonical{.rows = static_cast<int>(end - lags)};
  for (Eigen::Index i = 0; i < overlap.rows(); ++i) {
    canonical.eigenvalues.push_back(std::clamp(solver.eigenvalues()(last - i), 0.0, 1 - 1e-15));
  }
  if (!with_vector) return canonical;
  std::vector<double> relation(end - lags);
  for (Eigen::Index j = 0; j <= last; ++j) {
    for (std::size_t t = 0; t < relation.size(); ++t)
      relation[t] += solver.eigenvectors()(j, last) * right[j][t];
  }
  canonical.vector = FitLeastSquares(levels, relation).coefficients;
  return canonical;
}

}  // namespace

TestResult VarOrder(const Columns& series, const UnitRootOptions& options) {
  RequireSystem(series, 1);
  if (options.lags.fixed || options.lags.rule > LagRule::kBic) {
    throw std::invalid_argument("the order of a vector autoregression is chosen by aic or bic");
  }
  const std::size_t length = series.front().size();
  const int room = static_cast<int>(length / (3 * series.size()));
  const int most =
      std::max(1, options.lags.most.value_or(std::min(SchwertLags(length, 8), room - 1)));
  RequireSystem(series, most);
  const auto rows = static_cast<double>(length - most);
  const std::array penalties{2.0, std::log(rows), 2 * std::log(std::log(rows))};
  std::array<std::pair<double, int>, penalties.size()> best;
  best.fill({HUGE_VAL, 0});
  Columns given = TrendTerms(options.trend, length - most);
  for (int order = 1; order <= most; ++order) {
    given = OrthonormalBasis(Joined(given, RowsOf(series, most - order, length - order)));
    Columns residuals = RowsOf(series, most, length);
    const Columns basis = Purge(given, residuals);
    double log_determinant = 0;  // From the diagonal of the residuals' triangular factor.
    for (std::size_t i = 0; i < basis.size(); ++i)
      log_determinant += std::log(Square(Dot(basis[i], residuals[i])));
    for (std::size_t i = 0; i < best.size(); ++i) {
      best[i] = std::min(
          best[i],
          {rows * log_determinant + penalties[i] * order * Square(CountOf(series)), order});
    }
  }
  const int chosen = best[static_cast<std::size_t>(options.lags.rule)].second;
  return {.test = "var-order",
          .statistic = static_cast<double>(chosen),
          .lags = chosen - 1,
          .observations = static_cast<int>(rows),
          .details = {{"aic", best[0].second},
                      {"bic", best[1].second},
                      {"hannan_quinn", best[2].second}},
          .conclusion = "Of the orders up to " + std::to_string(most) + ", " +
                        std::string(Name(options.lags.rule)) + " picks " + std::to_string(chosen) +
                        "."};
}

TestResult JohansenTest(const Columns& series, const CointegrationOptions& options) {
  const int lags = options.lags.fixed ? *options.lags.fixed
                                      : VarOrder(series, {options.trend, options.lags}).lags;
  if (lags < 0) throw std::invalid_argument("the number of lags cannot be negative");
  RequireSystem(series, lags + 1);
  const Canonical canonical = Correlate(series, options.trend, lags, true);
  const std::size_t length = series.front().size();
  const std::size_t simulated = SimulatedLength(length, kDearDraws);
  const int simulated_lags = SimulatedLags(lags, length, simulated);

  std::vector<TestResult> parts;
  std::size_t rank = 0;
  for (std::size_t r = 0; r < series.size(); ++r) {
    TestResult part{
        .test = "rank " + std::to_string(r),
        .statistic = canonical.Trace(r),
        .tail = Tail::kUpper,
        .lags = lags,
        .observations = canonical.rows,
        .details = {{"eigenvalue", canonical.eigenvalues[r]},
                    {"maximum_eigenvalue", canonical.Trace(r) - canonical.Trace(r + 1)}}};
    const std::size_t trends = series.size() - r;
    NullDistribution::Cached(
        KeyOf("johansen", options.trend, trends, simulated, simulated_lags), 2 * kDearDraws,
        [&](Random& random) {
          Columns walks(trends);
          for (auto& walk : walks) walk = random.Walk(simulated);
          return Correlate(walks, options.trend, simulated_lags, false).Trace(0);
        })
        ->Judge(part);
    part.Conclude(r == 0 ? "no cointegration" : "that rank",
                  r == 0 ? "there is a long-run relation" : "it is higher");
    if (rank == r && part.Rejects(Level::kFivePercent)) ++rank;
    parts.push_back(std::move(part));
  }
  TestResult result = parts.front();
  result.test = "johansen";
  result.parts = std::move(parts);
  result.details.emplace_back("rank", static_cast<double>(rank));
  for (std::size_t i = 0; i < series.size() && canonical.vector[0] != 0; ++i) {
    const std::string name = i < options.names.size() ? options.names[i] : std::to_string(i + 1);
    result.details.emplace_back("vector_" + name, canonical.vector[i] / canonical.vector[0]);
  }
  result.conclusion += " At the 5% level the rank is " + std::to_string(rank) + ".";
  return result;
}

}  // namespace breakwatch
