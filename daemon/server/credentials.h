#pragma once

#include "config/settings.h"
#include "daemon/transport/curve.h"
#include "daemon/web/tls.h"

namespace breakwatch {

// What the files that the settings name hold.
struct Credentials {
  std::optional<KeyPair> curve;
  Grants keys;
  Grants tokens;
  Tls tls;
};

// Throws std::invalid_argument, naming the setting.
Credentials ReadCredentials(const Settings& settings);

// Gives each webhook with a `url_file` its `url`. Throws likewise.
Settings WithWebhookUrls(Settings settings);

}  // namespace breakwatch
