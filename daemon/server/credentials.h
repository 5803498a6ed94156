#pragma once

#include "config/settings.h"
#include "daemon/transport/curve.h"

namespace breakwatch {

// What the files that the settings name hold.
struct Credentials {
  std::optional<KeyPair> curve;
  Grants keys;
  Grants tokens;
};

// Throws std::invalid_argument, naming the setting.
Credentials ReadCredentials(const Settings& settings);

}  // namespace breakwatch
