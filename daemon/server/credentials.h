#pragma once

#include <set>

#include "config/settings.h"
#include "daemon/transport/curve.h"

namespace breakwatch {

// What the files that the settings name hold.
struct Credentials {
  std::optional<KeyPair> curve;
  std::set<std::string> clients;
  std::optional<std::string> token;
};

// Throws std::invalid_argument, naming the setting.
Credentials ReadCredentials(const Settings& settings);

}  // namespace breakwatch
