#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string_view>
#include <vector>

#include "detectors/core/names.h"

namespace breakwatch {

enum class Detector { kPage, kShiryaevRoberts, kMosum, kCusum, kVariance, kOlsCusum, kOlsMosum };
constexpr auto NamesOf(Detector /*tag*/) {
  return std::to_array<std::string_view>(
      {"page", "shiryaev_roberts", "mosum", "cusum", "variance", "ols_cusum", "ols_mosum"});
}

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

  bool Has(Detector detector) const {
    return std::find(enabled.begin(), enabled.end(), detector) != enabled.end();
  }

  bool operator==(const DetectorOptions&) const = default;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(enabled, page_shift, page_threshold, shiryaev_roberts_shift, shiryaev_roberts_threshold,
            mosum_window, mosum_threshold, cusum_span, cusum_threshold, variance_ratio,
            variance_threshold, ols_cusum_level, ols_mosum_level, ols_mosum_window);
  }
};

// The name under which the rule for wild values appears among the detectors.
inline constexpr std::string_view kJumpRule = "jump";

// Where one detector stands.
struct Reading {
  std::string_view detector;  // A string literal.
  double statistic = 0;
  double threshold = 0;

  bool Alarmed() const { return statistic > threshold; }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(detector, statistic, threshold);
    if constexpr (Archive::kReads) {
      const std::optional<Detector> known = FromName<Detector>(detector);
      detector = known ? Name(*known) : kJumpRule;
    }
  }
};

}  // namespace breakwatch
