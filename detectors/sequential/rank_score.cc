#include "detectors/sequential/rank_score.h"

#include "detectors/core/scratch.h"
#include "detectors/core/vectorised.h"

namespace breakwatch {

void RankScore::Insert(Values values) {
  while (!values.empty()) {
    const std::size_t count = std::min<std::size_t>(values.size(), kMaxCount - at_or_below_.back());
    ScratchOf<int> bins(count);
    ForEach(0, count, [=, out = bins.data()](std::size_t i) { out[i] = BinOf(values[i]); });
    std::array<int, kBins> in_bin{};
    for (const int bin : bins) ++in_bin[bin];
    int added = 0;
    for (int bin = 0; bin < kBins; ++bin) at_or_below_[bin] += added += in_bin[bin];
    if (at_or_below_.back() == kMaxCount) Halve();
    values = values.subspan(count);
  }
}

void RankScore::Halve() {
  for (std::uint16_t& count : at_or_below_) count /= 2;
}

}  // namespace breakwatch
