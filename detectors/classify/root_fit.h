#pragma once

#include <vector>

#include "detectors/regression/terms.h"

namespace breakwatch {

// Enough for a year of months, and few enough to keep a classification quick.
inline constexpr int kMostClassifierLags = 12;

// The Dickey-Fuller regression with a level or a line for each segment:
//   y[t] - y[t-1] = the segment's terms + pull y[t-1] + the sum of lags[j] (y[t-j-1] - y[t-j-2])
struct RootFit {
  double pull = 0;
  double standard_error = 0;
  std::vector<double> lags;
  // How the best lag coefficients move if the pull is held 1 higher.
  std::vector<double> lags_per_pull;
  std::vector<double> residuals;  // By position; 0 where there is no row.
  double residual_sum = 0;
  int rows = 0;

  double statistic() const { return pull / standard_error; }
  // The coefficients of y[t-1], y[t-2], ... with the pull held at `held`.
  std::vector<double> Autoregression(double held) const;
};

struct RootLayout {
  Trend trend = Trend::kConstant;
  std::vector<std::size_t> breaks;
  int most_lags = 0;
  bool choose_lags = true;  // By Schwarz's criterion. Otherwise it takes the most.
};

// It gives what DickeyFuller does with dummies, but takes the terms out segment by segment, so its
// work does not grow with the breaks. Each break's own row is dropped, which is Perron's (1989)
// pulse dummy: a jump in a random walk would otherwise look like the sharpest of returns to the
// trend. Throws InfeasibleError, with a reason that is about the series.
RootFit FitRoot(Values y, const RootLayout& layout);

// The most lags that a sample can carry, and that leave its first segment some rows.
int MostLags(std::size_t length, const std::vector<std::size_t>& breaks);

struct Line {
  double middle = 0;  // Its height halfway along.
  double slope = 0;
};
// Fits a level or a line by least squares, and leaves the residuals in `y`.
Line RemoveLine(std::span<double> y, Trend trend);

}  // namespace breakwatch
