#pragma once

#include <tuple>
#include <vector>

#include "detectors/sequential/detector_options.h"

namespace breakwatch {

// The registry's run-length charts, fed one stream of N(0, 1) scores.
class DetectorBank {
 public:
  DetectorBank() : DetectorBank({}, {}) {}
  DetectorBank(const DetectorOptions& options, const Thresholds& thresholds);

  // Returns whether any chart is in alarm. Without `spread_known` the variance chart rests: the
  // caller can vouch for the score's mean but not for its spread.
  bool Update(double score, bool spread_known = true) {
    bool alarm = false;
    ForEachChart(*this, [&](Detector, auto& chart) { alarm |= chart.Update(score, spread_known); });
    return alarm;
  }
  void Reset();

  // One for each chart that is on; the variance chart reports the side nearer to its threshold.
  std::vector<Reading> Readings() const;

  // The largest statistic as a multiple of its threshold.
  double Excess() const;
  // The larger of Page's log likelihood ratios, for the mean and for the variance. Those two are
  // kept even while they are off.
  double Evidence() const {
    return std::max(std::get<PageChart>(charts_).chart().statistic(),
                    std::get<VarianceChart>(charts_).chart().statistic());
  }

  // Whether some chart has gathered enough evidence that a break may be under way.
  bool Suspicious() const;

  // Whether the latest scores point to a shift with the sign of `direction`.
  bool Leaning(double direction) const;

  void PrefetchSpilled() const { std::get<MosumChart>(charts_).chart().PrefetchSpilled(); }

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    ForEachChart(
        *this, [&](Detector detector, auto& chart) { record(static_cast<int>(detector), chart); });
  }

 private:
  template <typename Sequence>
  struct TupleOf;
  template <int... kNumbers>
  struct TupleOf<std::integer_sequence<int, kNumbers...>> {
    using Type = std::tuple<typename Registered<kNumbers>::Chart...>;
  };

  template <typename Self, typename Visit>
  [[gnu::always_inline]] static void ForEachChart(Self& self, Visit visit) {
    ForEachDetector([&]<typename Chart>(Detector detector, std::type_identity<Chart>) {
      if constexpr (Budgeted<Chart>) visit(detector, std::get<Chart>(self.charts_));
    });
  }

  TupleOf<DetectorNumbers>::Type charts_;
};

}  // namespace breakwatch
