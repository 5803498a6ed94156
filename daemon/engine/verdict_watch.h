#pragma once

#include <optional>

#include "detectors/classify/classifier.h"
#include "detectors/monitor/monitor.h"

namespace breakwatch {

// Notices when a series' shocks have come to fade or to stay, with no break to prompt a
// classification. A new verdict must plainly overturn the old at two looks in a row.
class VerdictWatch {
 public:
  struct Turn {
    Verdict held;
    ClassificationRequest present;
  };

  static bool MayBeDue(const Monitor& monitor) { return monitor.history().end() % kLookEvery == 0; }
  std::optional<Turn> Look(const Monitor& monitor, Level level);

  // Takes the verdict of a break's classification as the one that stands.
  void Note(const ClassificationRequest& request, Level level);

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, held_)(2, doubted_);
  }

 private:
  static constexpr std::int64_t kLookEvery = 16;

  std::optional<Verdict> held_;
  bool doubted_ = false;  // By the last look.
};

}  // namespace breakwatch
