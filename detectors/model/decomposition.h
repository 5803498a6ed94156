#pragma once

#include <vector>

#include "detectors/model/baseline.h"

namespace breakwatch {

// A sample split into a seasonal profile, one baseline per segment, and what is left.
struct Decomposition {
  std::vector<double> profile;  // By phase; empty without a season.
  std::vector<Baseline> baselines;
  std::vector<double> deviations;  // By row; 0 where there is none.

  // By row: how many values its seasonal effect was averaged over, itself included. Infinite
  // without a season, and 0 for a row that is not to be fitted: a shock, or a difference across a
  // break.
  std::vector<double> cycles;

  bool Informative(std::size_t row) const { return cycles[row] > 1; }

  // A row's deviation is too small, having pulled its own seasonal effect towards itself. These
  // restore the variance of the noise, and that of the deviation of a value yet to come.
  double Unbiased(std::size_t row) const { return Inflated(row, 1); }
  double Predictive(std::size_t row) const { return Inflated(row, 2); }

 private:
  double Inflated(std::size_t row, double times) const {
    if (profile.empty()) return deviations[row];
    return Informative(row) ? deviations[row] * std::sqrt(1 + times / (cycles[row] - 1)) : 0;
  }
};

// Least squares, by alternating between the baselines and the profile. `season` may be 0.
Decomposition Decompose(const Sample& sample, Form form, int season);

}  // namespace breakwatch
