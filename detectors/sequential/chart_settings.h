#pragma once

#include <algorithm>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "detectors/core/record.h"

namespace breakwatch {

// These have names in C++. Any detector can be had by its name as a setting, with FromName.
enum class Detector { kPage, kShiryaevRoberts, kMosum, kCusum, kVariance, kOlsCusum, kOlsMosum };

// Which detectors run, and how each is tuned. The defaults cover shifts of every size between
// them: Shiryaev-Roberts the small, Page the middling and MOSUM the large.
//
// A detector that is given a `threshold` leaves the shared false-alarm budget, and its false
// alarms come on top. So do those of the two OLS monitors, which keep a significance level.
struct DetectorOptions {
  std::vector<Detector> enabled = {Detector::kPage, Detector::kShiryaevRoberts, Detector::kMosum,
                                   Detector::kCusum, Detector::kVariance};

  double page_shift = 1;  // In standard deviations.
  std::optional<double> page_threshold;

  double shiryaev_roberts_shift = 0.5;
  std::optional<double> shiryaev_roberts_threshold;

  int mosum_window = 4;
  std::optional<double> mosum_threshold;

  int cusum_span = 1000;  // Observations before the sum starts again.
  std::optional<double> cusum_threshold;

  double variance_ratio = 2;  // Of standard deviations.
  std::optional<double> variance_threshold;

  double ols_cusum_level = 0.05;
  double ols_mosum_level = 0.05;   // 0.05 or 0.01.
  double ols_mosum_window = 0.25;  // Share of the training sample: 0.25, 0.5 or 1.

  // The settings of the charts that have no field above, by key, such as "focus.threshold".
  std::map<std::string, double> others;

  bool Has(Detector detector) const {
    return std::find(enabled.begin(), enabled.end(), detector) != enabled.end();
  }

  bool operator==(const DetectorOptions&) const = default;

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, enabled)(2, page_shift)(3, page_threshold)(4, shiryaev_roberts_shift)(
        5, shiryaev_roberts_threshold)(6, mosum_window)(7, mosum_threshold)(8, cusum_span)(
        9, cusum_threshold)(10, variance_ratio)(11, variance_threshold)(12, ols_cusum_level)(
        13, ols_mosum_level)(14, ols_mosum_window)(15, others);
  }
};

// A chart that is off has an infinite threshold.
struct Thresholds {
  static constexpr double kOff = std::numeric_limits<double>::infinity();

  double page = kOff;
  double shiryaev_roberts = kOff;
  double mosum = kOff;
  double cusum = kOff;
  double variance_rise = kOff;
  double variance_fall = kOff;

  // A span holds one alarm at most, so a tight budget needs a short one.
  int longest_cusum_span = std::numeric_limits<int>::max();

  // Those of the charts that have no field above, by name.
  std::map<std::string, double, std::less<>> others;

  double Other(std::string_view chart) const {
    const auto found = others.find(chart);
    if (found == others.end()) return kOff;
    return found->second;
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(page, shiryaev_roberts, mosum, cusum, variance_rise, variance_fall, longest_cusum_span,
            others);
  }
};

}  // namespace breakwatch
