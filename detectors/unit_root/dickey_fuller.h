#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

#include "detectors/core/names.h"
#include "detectors/inference/test_result.h"
#include "detectors/regression/least_squares.h"

namespace breakwatch {

// kModifiedAic is Ng and Perron's (2001), for a series that has been detrended beforehand.
enum class LagRule { kAic, kBic, kGeneralToSpecific, kModifiedAic };
constexpr auto NamesOf(LagRule /*tag*/) {
  return std::to_array<std::string_view>({"aic", "bic", "gs", "maic"});
}

// How many lagged differences a test regression gets.
struct LagChoice {
  std::optional<int> fixed;  // If absent, `rule` chooses.
  LagRule rule = LagRule::kBic;
  std::optional<int>
      most;  // If absent, Schwert's 12 (T/100)^(1/4), up to 30; fewer in a short sample.
};

// The regression behind the Dickey-Fuller family of tests:
//   y[t] - y[t-1]  on  y[t-1], the terms, and lagged differences, in that order.
class DickeyFuller {
 public:
  struct Rows {
    Columns x;
    std::vector<double> y;
    std::vector<std::size_t> positions;  // The t of each row.
  };

  // `terms` are as long as `y`; a constant, if there is one, comes first. Rows whose entry in
  // `omitted` is true are dropped after the lags are formed.
  DickeyFuller(Values y, Columns terms, std::vector<bool> omitted = {});

  // Compares all orders on the same rows, as Ng and Perron (2005) advise.
  int ChooseLags(const LagChoice& choice) const;

  Rows Design(int lags) const;

  // The test statistic is TRatio(0). Throws InfeasibleError if the regression fits exactly.
  LeastSquaresFit Fit(int lags) const { return Fit(Design(lags)); }
  LeastSquaresFit Fit(const Rows& rows) const;

 private:
  std::vector<double> y_;
  Columns terms_;
  std::vector<bool> omitted_;
  double noise_;
};

// A t-ratio with the rows and lags behind it, not yet judged.
TestResult RootStatistic(std::string test, const DickeyFuller& regression, const LagChoice& lags);

// Schwert's (1989) rule: multiplier (T/100)^(1/4), rounded down.
int SchwertLags(std::size_t length, double multiplier);

}  // namespace breakwatch
