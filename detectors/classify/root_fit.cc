#include "detectors/classify/root_fit.h"

#include <algorithm>
#include <array>

#include <functional>
#include "detectors/core/errors.h"
#include "detectors/core/scratch.h"
#include "detectors/core/vectorised.h"
#include "detectors/unit_root/dickey_fuller.h"

namespace breakwatch {
namespace {

constexpr std::size_t kMostColumns = kMostClassifierLags + 2;
using Matrix = std::array<std::array<double, kMostColumns>, kMostColumns>;

// The columns are the level before, the lagged differences, and last the difference itself.
class Design {
 public:
  Design(Values y, const RootLayout& layout, int lags) : width_(lags + 2) {
    std::size_t start = lags + 1;
    for (std::size_t i = 0; i <= layout.breaks.size(); ++i) {
      const std::size_t end = i < layout.breaks.size() ? layout.breaks[i] : y.size();
      if (end > start) {
        runs_.emplace_back(start, end);
        rows_ += end - start;
        terms_ += std::min<std::size_t>(end - start, layout.trend == Trend::kLinear ? 2 : 1);
      }
      start = std::max(start, end + 1);
    }
    if (rows_ < terms_ + width_) throw InfeasibleError("there are too few observations");
    cells_.resize(rows_ * width_);
    for (std::size_t j = 0; j < width_; ++j) {
      double* out = cells_.data() + j * rows_;
      for (const auto& [first, end] : runs_) {
        const std::size_t count = end - first;
        const double* in = y.data() + first - (j + 1 == width_ ? 0 : std::max<std::size_t>(j, 1));
        if (j == 0) {
          for (std::size_t i = 0; i < count; ++i) out[i] = in[i] - in[0];
        } else {
          for (std::size_t i = 0; i < count; ++i) out[i] = in[i] - *(in + i - 1);
        }
        RemoveLine({out, count}, layout.trend);
        out += count;
      }
    }
  }

  // Cholesky's factor of the cross products. A column that adds nothing gets zeros.
  Matrix Factor() const {
    constexpr double kCollinear = 1e-11;
    Matrix factor{};
    for (std::size_t i = 0; i < width_; ++i) {
      std::array<double, kMostColumns + kAtOnce> products;
      for (std::size_t j = 0; j <= i; j += kAtOnce)
        std::ranges::copy(Products(i, j), products.begin() + j);
      for (std::size_t j = 0; j <= i; ++j) {
        const double product = products[j];
        double rest = product;
        for (std::size_t k = 0; k < j; ++k) rest -= factor[i][k] * factor[j][k];
        if (j < i) {
          factor[i][j] = factor[j][j] > 0 ? rest / factor[j][j] : 0;
        } else if (rest > kCollinear * product) {
          factor[i][i] = std::sqrt(rest);
        }
      }
    }
    return factor;
  }

  std::vector<double> Residuals(Values coefficients, std::size_t length) const {
    Scratch rest(rows_);
    std::ranges::copy(Column(width_ - 1), rest.begin());
    for (std::size_t j = 0; j + 1 < width_; ++j) SubtractMultiple(coefficients[j], Column(j), rest);
    std::vector<double> residuals(length);
    const double* next = rest.data();
    for (const auto& [first, end] : runs_) {
      std::copy_n(next, end - first, residuals.data() + first);
      next += end - first;
    }
    return residuals;
  }

  double rows() const { return static_cast<double>(rows_); }
  double degrees() const { return static_cast<double>(rows_ - terms_ - width_ + 1); }

 private:
  static constexpr std::size_t kAtOnce = 4;

  // Of one column with several from `first` on. Reading it once for all of them saves half the
  // loads.
  std::array<double, kAtOnce> Products(std::size_t column, std::size_t first) const {
    std::array<const double*, kAtOnce> others{};
    for (std::size_t k = 0; k < kAtOnce; ++k)
      others[k] = Column(std::min(first + k, column)).data();
    return Vectorised([others, x = Column(column)] {
      constexpr std::size_t kWidth = 8;
      std::array<std::array<double, kWidth>, kAtOnce> lanes{};
      std::size_t i = 0;
      for (; i + kWidth <= x.size(); i += kWidth) {
#pragma GCC unroll 4
        for (std::size_t k = 0; k < kAtOnce; ++k) {
          BREAKWATCH_LANE_LOOP
          for (std::size_t j = 0; j < kWidth; ++j) lanes[k][j] += x[i + j] * others[k][i + j];
        }
      }
      std::array<double, kAtOnce> sums{};
      for (std::size_t k = 0; k < kAtOnce; ++k) {
        sums[k] = Collapse(lanes[k], std::plus());
        for (std::size_t j = i; j < x.size(); ++j) sums[k] += x[j] * others[k][j];
      }
      return sums;
    });
  }

  Values Column(std::size_t j) const { return Values(cells_).subspan(j * rows_, rows_); }

  std::size_t width_;
  std::size_t rows_ = 0;
  std::size_t terms_ = 0;
  std::vector<std::pair<std::size_t, std::size_t>> runs_;
  Scratch cells_;
};

// All orders are compared on the same rows, as Ng and Perron (2005) advise.
int ChooseLags(Values y, const RootLayout& layout) {
  const Design design(y, layout, layout.most_lags);
  const auto outcome = design.Factor()[layout.most_lags + 1];
  double unexplained = Square(outcome[layout.most_lags + 1]);
  int best = 0;
  double least = HUGE_VAL;
  for (int lags = layout.most_lags; lags >= 0; unexplained += Square(outcome[lags--])) {
    const double criterion = design.rows() * std::log(unexplained) + std::log(design.rows()) * lags;
    if (criterion <= least) {
      least = criterion;
      best = lags;
    }
  }
  return best;
}

// Solves L'x = b in place, for the first b.size() columns.
void SubstituteBack(const Matrix& factor, std::span<double> b) {
  for (std::size_t i = b.size(); i-- > 0;) {
    for (std::size_t k = i + 1; k < b.size(); ++k) b[i] -= factor[k][i] * b[k];
    b[i] = factor[i][i] > 0 ? b[i] / factor[i][i] : 0;
  }
}

}  // namespace

Line RemoveLine(std::span<double> y, Trend trend) {
  const double count = CountOf(y);
  const double centre = (count - 1) / 2;
  double* values = y.data();
  Line line{Mean(y)};
  if (trend == Trend::kLinear && y.size() > 1) {
    const double moment = SumOver(0, y.size(), [=](std::size_t i) {
      return (AsDouble(i) - centre) * (values[i] - line.middle);
    });
    line.slope = 12 * moment / (count * (Square(count) - 1));
  }
  ForEach(0, y.size(),
          [=](std::size_t i) { values[i] -= line.middle + line.slope * (AsDouble(i) - centre); });
  return line;
}

std::vector<double> RootFit::Autoregression(double held) const {
  std::vector<double> coefficients(lags.size() + 1);
  coefficients[0] = 1 + held;
  for (std::size_t j = 0; j < lags.size(); ++j) {
    const double lag = lags[j] + lags_per_pull[j] * (held - pull);
    coefficients[j] += lag;
    coefficients[j + 1] -= lag;
  }
  return coefficients;
}

RootFit FitRoot(Values y, const RootLayout& layout) {
  const int lags =
      layout.choose_lags && layout.most_lags > 0 ? ChooseLags(y, layout) : layout.most_lags;
  const Design design(y, layout, lags);
  const Matrix factor = design.Factor();
  const std::size_t outcome = lags + 1;
  const double noise = std::sqrt(design.rows()) * RoundingNoise(LargestMagnitude(y));
  if (factor[0][0] <= noise) throw InfeasibleError("it hardly ever moves");
  if (factor[outcome][outcome] <= noise) {
    throw InfeasibleError("it follows an exact rule, and has no shocks");
  }
  std::vector<double> coefficients(factor[outcome].begin(), factor[outcome].begin() + lags + 1);
  SubstituteBack(factor, coefficients);

  // The first column of the inverse of the cross products.
  std::vector<double> inverse(outcome);
  for (std::size_t i = 0; i < outcome; ++i) {
    double rest = i == 0 ? 1 : 0;
    for (std::size_t k = 0; k < i; ++k) rest -= factor[i][k] * inverse[k];
    inverse[i] = factor[i][i] > 0 ? rest / factor[i][i] : 0;
  }
  SubstituteBack(factor, inverse);

  RootFit fit{.pull = coefficients[0],
              .standard_error = factor[outcome][outcome] * std::sqrt(inverse[0] / design.degrees()),
              .lags = {coefficients.begin() + 1, coefficients.end()},
              .residuals = design.Residuals(coefficients, y.size()),
              .residual_sum = Square(factor[outcome][outcome]),
              .rows = static_cast<int>(design.rows())};
  for (std::size_t j = 1; j < outcome; ++j) fit.lags_per_pull.push_back(inverse[j] / inverse[0]);
  return fit;
}

int MostLags(std::size_t length, const std::vector<std::size_t>& breaks) {
  constexpr std::size_t kRowsKept = 4;
  constexpr std::size_t kRowsPerLag = 8;
  const std::size_t first = breaks.empty() ? length : breaks.front();
  const std::size_t room = std::min(first - std::min(first, kRowsKept), length / kRowsPerLag);
  return std::min({SchwertLags(length, 12), static_cast<int>(room), kMostClassifierLags});
}

}  // namespace breakwatch
