#include "daemon/engine/scrapers.h"

#include <algorithm>

namespace breakwatch {
namespace {

// The second largest of the last few, so that one outage does not count; 0 if there are too few.
double UsualGap(const History& history) {
  constexpr std::int64_t kGaps = 6;
  double largest = 0;
  double second = 0;
  for (std::int64_t i = std::max(history.first() + 1, history.end() - kGaps); i < history.end();
       ++i) {
    const double gap =
        static_cast<double>(history[i].stamp) - static_cast<double>(history[i - 1].stamp);
    second = std::max(second, std::min(gap, largest));
    largest = std::max(largest, gap);
  }
  return second;
}

}  // namespace

bool Scrapers::Take(std::uint32_t scraper, std::int64_t stamp, const History& history) {
  constexpr double kLeastSilence = 10e6;  // Prometheus holds a batch back for five seconds.
  constexpr double kMissedScrapes = 2.5;
  // Without a replica label only this tells a pair. So short a gap would wreck a counter's rate.
  constexpr double kLeastShareOfGap = 0.25;
  if (!history.empty()) {
    const double gap = static_cast<double>(stamp) - static_cast<double>(history.newest().stamp);
    const double usual = UsualGap(history);
    const bool standby = used() && scraper != leader_;
    if (gap <
        (standby ? std::max(kLeastSilence, kMissedScrapes * usual) : kLeastShareOfGap * usual))
      return false;
  }
  leader_ = scraper;
  return true;
}

}  // namespace breakwatch
