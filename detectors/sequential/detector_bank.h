#pragma once

#include <limits>
#include <vector>

#include "detectors/sequential/detector_options.h"
#include "detectors/sequential/mosum.h"
#include "detectors/sequential/page_cusum.h"
#include "detectors/sequential/recursive_cusum.h"
#include "detectors/sequential/shiryaev_roberts.h"
#include "detectors/sequential/variance_cusum.h"

namespace breakwatch {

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

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(page, shiryaev_roberts, mosum, cusum, variance_rise, variance_fall, longest_cusum_span);
  }
};

// The five run-length charts, fed one stream of N(0, 1) scores.
class DetectorBank {
 public:
  DetectorBank() : DetectorBank({}, {}) {}
  DetectorBank(const DetectorOptions& options, const Thresholds& thresholds);

  // Returns whether any chart is in alarm. Without `spread_known` the variance chart rests: the
  // caller can vouch for the score's mean but not for its spread.
  bool Update(double score, bool spread_known = true) {
    page_.Update(score);
    shiryaev_roberts_.Update(score);
    mosum_.Update(score);
    cusum_.Update(score);
    if (spread_known) variance_.Update(score);
    return page_.statistic() > thresholds_.page || shiryaev_roberts_.ratio() > ratio_threshold_ ||
           mosum_.statistic() > thresholds_.mosum || cusum_.Exceeds(thresholds_.cusum) ||
           variance_.rise() > thresholds_.variance_rise ||
           variance_.fall() > thresholds_.variance_fall;
  }
  void Reset();

  // One for each chart that is on; the variance chart reports the side nearer to its threshold.
  std::vector<Reading> Readings() const;

  // Whether some chart has gathered enough evidence that a break may be under way.
  bool Suspicious() const;

  // Whether the latest scores point to a shift with the sign of `direction`.
  bool Leaning(double direction) const;

  void PrefetchSpilled() const { mosum_.PrefetchSpilled(); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(thresholds_, ratio_threshold_, page_, shiryaev_roberts_, mosum_, cusum_, variance_);
  }

 private:
  Thresholds thresholds_;
  double ratio_threshold_;
  PageCusum page_;
  ShiryaevRoberts shiryaev_roberts_;
  Mosum mosum_;
  RecursiveCusum cusum_;
  VarianceCusum variance_;
};

}  // namespace breakwatch
