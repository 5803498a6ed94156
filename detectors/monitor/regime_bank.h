#pragma once

#include <optional>
#include <vector>

#include "detectors/core/record.h"
#include "detectors/monitor/finding.h"

namespace breakwatch {

// The last few regimes of a series, which outlive its history.
class RegimeBank {
 public:
  // Files the regime that began at `start` and that `finding` ends.
  void Remember(const Moment& start, const Finding& finding);

  // Forgets the regime that began at `start`, which has not ended after all, and any later ones.
  void Reopen(const Moment& start) {
    std::erase_if(regimes_, [&](const Past& past) { return past.start.index >= start.index; });
  }

  // The start of the remembered regime that the finding's new one resembles most, if any does in
  // the respect that changed. The regime that it ends does not count.
  std::optional<Moment> Recognise(const Finding& finding) const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(regimes_);
  }

 private:
  struct Past {
    Moment start;
    Baseline baseline;
    double scale = 0;

    template <typename Archive>
    void Persist(Archive& archive) {
      Record(archive)(1, start)(2, baseline)(3, scale);
      if constexpr (Archive::kReads) {
        ArchiveReader::Require(baseline.terms() > 0);
      }
    }
  };

  static double Mismatch(const Past& past, const Finding& finding);

  std::vector<Past> regimes_;
};

}  // namespace breakwatch
