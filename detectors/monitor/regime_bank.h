#pragma once

#include <optional>
#include <vector>

#include "detectors/monitor/finding.h"

namespace breakwatch {

// The last few regimes of a series, which outlive its history.
class RegimeBank {
 public:
  // Files the regime that began at `start` and that `finding` ends.
  void Remember(const Moment& start, const Finding& finding);

  // The start of the remembered regime that the finding's new one resembles most, if any does in
  // the respect that changed. The regime that it ends does not count.
  std::optional<Moment> Recognise(const Finding& finding) const;

 private:
  struct Past {
    Moment start;
    Baseline baseline;
    double scale = 0;
  };

  static double Mismatch(const Past& past, const Finding& finding);

  std::vector<Past> regimes_;
};

}  // namespace breakwatch
