#include "daemon/sinks/triage.h"

#include <algorithm>

namespace breakwatch {

Portion Triage::Next(std::size_t waiting) {
  waiting_ = waiting;
  condemned_ = std::min(condemned_, waiting);
  if (portion_.first >= waiting) portion_.first = 0;
  return portion_;
}

void Triage::Taken(std::size_t items) {
  condemned_ = portion_.first > 0 ? portion_.first : condemned_ - std::min(items, condemned_);
  portion_.first = probe_ = 0;
  portion_.most_items = std::min(portion_.most_items, SIZE_MAX / 2) * 2;
  refusals_ = 0;
}

Triage::Step Triage::Refused(std::size_t items, std::size_t bytes, bool too_large) {
  constexpr int kRefusalsToProbe = 3;
  if (items > 1) {
    // A limit on size stays, where a bad item passes.
    (too_large ? portion_.most_bytes : portion_.most_items) = (too_large ? bytes : items) / 2;
    return Step::kSplit;
  }
  portion_.most_items = 1;
  if (portion_.first > 0) {
    portion_.first = 0;
    return Step::kPause;
  }
  if (condemned_ > 0) {
    --condemned_;
    return Step::kGiveUp;
  }
  refusals_ = std::min(refusals_ + 1, kRefusalsToProbe);
  if (refusals_ < kRefusalsToProbe || waiting_ < 2) return Step::kPause;
  // Bad items often come in runs, as those of one series do.
  probe_ = probe_ + 1 >= waiting_ ? 1 : std::clamp<std::size_t>(2 * probe_, 1, waiting_ - 1);
  portion_.first = probe_;
  return Step::kProbe;
}

}  // namespace breakwatch
