#pragma once

#include <thread>

#include "config/settings.h"
#include "daemon/web/tls.h"

namespace breakwatch {

// While this lives, and from a moment after its start, the log and the HTTP port say that the
// daemon is recovering its state. Otherwise a long recovery would look like a hang.
class RecoveryNotice {
 public:
  // Both must outlive this.
  RecoveryNotice(const Settings& settings, const Tls& tls);

 private:
  std::jthread thread_;
};

}  // namespace breakwatch
