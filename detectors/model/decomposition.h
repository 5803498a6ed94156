#pragma once

#include <vector>

#include "detectors/model/baseline.h"

namespace breakwatch {

// A sample split into a seasonal profile, one baseline per segment, and what is left.
struct Decomposition {
  std::vector<double> profile;  // By phase; empty without a season.
  std::vector<Baseline> baselines;
  Scratch deviations;          // By row; 0 where there is none.
  double autocorrelation = 0;  // Of the deviations.

  // By row: how many values its seasonal effect was averaged over, itself included. Infinite
  // without a season, and 0 for a row that is not to be fitted: a shock, or a difference across a
  // break.
  Scratch cycles;

  bool Informative(std::size_t row) const { return cycles[row] > 1; }

  // A row's deviation is too small, having pulled its own seasonal effect towards itself. These
  // restore the variance of the noise, and that of the deviation of a value yet to come.
  void Unbiased(std::span<double> out) const { Inflate(1, out); }
  void Predictive(std::span<double> out) const { Inflate(2, out); }

 private:
  void Inflate(double times, std::span<double> out) const;
};

// Least squares, by alternating between the baselines and the profile. `season` may be 0.
Decomposition Decompose(const Sample& sample, Form form, int season);

}  // namespace breakwatch
