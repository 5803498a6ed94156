#include "detectors/unit_root/dickey_fuller.h"

#include <algorithm>
#include <stdexcept>
#include <string>

#include "detectors/core/errors.h"
#include "detectors/regression/recursive_least_squares.h"

namespace breakwatch {
namespace {

constexpr int kMostChosenLags = 30;

void RequireOrder(int lags, std::size_t length) {
  if (lags < 0) throw std::invalid_argument("the number of lags cannot be negative");
  if (2 * static_cast<std::size_t>(lags) + 2 >= length) {
    throw InfeasibleError("too few observations: " + std::to_string(length) + " cannot carry " +
                          std::to_string(lags) + " lags");
  }
}

int ByModifiedAic(const DickeyFuller::Rows& rows, int most) {
  RecursiveLeastSquares regression(rows.x.size());
  std::vector<double> row(rows.x.size());
  for (std::size_t i = 0; i < rows.y.size(); ++i) {
    for (std::size_t j = 0; j < row.size(); ++j) row[j] = rows.x[j][i];
    regression.Update(row, rows.y[i]);
  }
  const std::vector<double> sums = NestedResidualSums(rows.x, rows.y);
  const double count = CountOf(rows.y);
  int best = 0;
  double least = HUGE_VAL;
  for (int lags = 0; lags <= most; ++lags) {
    const std::size_t columns = rows.x.size() - most + lags;
    const double variance = sums[columns] / count;
    const double bias =
        Square(regression.Coefficients(columns)[0]) * SumOfSquares(rows.x[0]) / variance;
    const double criterion = std::log(variance) + 2 * (bias + lags) / count;
    if (criterion < least) {
      least = criterion;
      best = lags;
    }
  }
  return best;
}

}  // namespace

TestResult RootStatistic(std::string test, const DickeyFuller& regression, const LagChoice& lags) {
  const int order = regression.ChooseLags(lags);
  const LeastSquaresFit fit = regression.Fit(order);
  return {.test = std::move(test),
          .statistic = fit.TRatio(0),
          .lags = order,
          .observations = static_cast<int>(fit.residuals.size()),
          .details = {{"root", 1 + fit.coefficients[0]}}};
}

int SchwertLags(std::size_t length, double multiplier) {
  return static_cast<int>(multiplier * std::pow(static_cast<double>(length) / 100, 0.25));
}

DickeyFuller::DickeyFuller(Values y, Columns terms, std::vector<bool> omitted)
    : y_(y.begin(), y.end()),
      terms_(std::move(terms)),
      omitted_(std::move(omitted)),
      noise_(RoundingNoise(LargestMagnitude(y))) {
  omitted_.resize(y_.size());
  const auto is_one = [](double value) { return value == 1; };
  if (!terms_.empty() && std::all_of(terms_[0].begin(), terms_[0].end(), is_one)) {
    // Centring changes no test statistic, and keeps the digits of a series far from zero.
    const double mean = Mean(y_);
    for (double& value : y_) value -= mean;
  }
}

DickeyFuller::Rows DickeyFuller::Design(int lags) const {
  RequireOrder(lags, y_.size());
  Rows rows;
  rows.positions.reserve(y_.size());
  for (std::size_t t = lags + 1; t < y_.size(); ++t) {
    if (!omitted_[t]) rows.positions.push_back(t);
  }
  const auto gather = [&](auto value_at) {
    std::vector<double> column(rows.positions.size());
    std::transform(rows.positions.begin(), rows.positions.end(), column.begin(), value_at);
    return column;
  };
  const auto differences = [&](std::size_t lag) {
    return gather([&](std::size_t t) { return y_[t - lag] - y_[t - lag - 1]; });
  };
  rows.y = differences(0);
  rows.x.push_back(gather([&](std::size_t t) { return y_[t - 1]; }));
  for (const auto& term : terms_) rows.x.push_back(gather([&](std::size_t t) { return term[t]; }));
  for (int lag = 1; lag <= lags; ++lag) rows.x.push_back(differences(lag));
  return rows;
}

LeastSquaresFit DickeyFuller::Fit(const Rows& rows) const {
  const auto require_noise = [&](double residual_sum) {
    if (residual_sum <= CountOf(rows.y) * Square(noise_)) {
      throw InfeasibleError("the series follows an exact rule, such as a line: it has no shocks");
    }
  };
  try {
    LeastSquaresFit fit = FitLeastSquares(rows.x, rows.y);
    require_noise(fit.residual_sum_of_squares);
    return fit;
  } catch (const InfeasibleError&) {
    // An exact line also makes the regressors collinear; name the cause, not the symptom.
    std::vector<double> rest = rows.y;
    ProjectOut(OrthonormalBasis(rows.x), rest);
    if (rows.y.size() > rows.x.size()) require_noise(SumOfSquares(rest));
    throw;
  }
}

int DickeyFuller::ChooseLags(const LagChoice& choice) const {
  if (choice.fixed) return *choice.fixed;
  const int usable = static_cast<int>(std::count(omitted_.begin(), omitted_.end(), false));
  const int room = std::max(0, (usable - static_cast<int>(terms_.size()) - 4) / 5);
  const int most =
      choice.most.value_or(std::min({SchwertLags(y_.size(), 12), room, kMostChosenLags}));
  if (most == 0) return 0;

  Rows rows = Design(most);
  if (choice.rule == LagRule::kModifiedAic) return ByModifiedAic(rows, most);
  const auto first_lag = rows.x.end() - most;
  const Columns basis = OrthonormalBasis({rows.x.begin(), first_lag});
  rows.x.erase(rows.x.begin(), first_lag);
  for (auto& column : rows.x) ProjectOut(basis, column);
  ProjectOut(basis, rows.y);
  const std::vector<double> sums = NestedResidualSums(rows.x, rows.y);
  const double count = CountOf(rows.y);
  const double degrees = count - CountOf(basis);
  if (degrees <= most) {
    throw InfeasibleError("too few observations to compare up to " + std::to_string(most) +
                          " lags");
  }

  if (choice.rule == LagRule::kGeneralToSpecific) {
    constexpr double kTenPercentTRatio = 1.645;
    int lags = most;
    while (lags > 0 && (sums[lags - 1] - sums[lags]) * (degrees - lags) <=
                           Square(kTenPercentTRatio) * sums[lags]) {
      --lags;
    }
    return lags;
  }
  const double penalty = choice.rule == LagRule::kAic ? 2 : std::log(count);
  const auto criterion = [&](int lags) { return count * std::log(sums[lags]) + penalty * lags; };
  int best = 0;
  for (int lags = 1; lags <= most; ++lags) {
    if (criterion(lags) < criterion(best)) best = lags;
  }
  return best;
}

}  // namespace breakwatch
