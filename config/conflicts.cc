#include "config/conflicts.h"

#include <algorithm>
#include <array>

#include "config/keys.h"

namespace breakwatch {

std::optional<Conflict> FindConflict(const Settings& settings) {
  const Security& security = settings.security;
  if (security.key_file && security.clients.empty() && security.readers.empty() &&
      security.feeders.empty()) {
    return Conflict{"security.key_file", "needs security.clients, the keys that may connect"};
  }
  for (const auto& [key, keys] : {std::pair{"security.clients", &security.clients},
                                  std::pair{"security.readers", &security.readers},
                                  std::pair{"security.feeders", &security.feeders}}) {
    if (!security.key_file && !keys->empty())
      return Conflict{key, "needs security.key_file, the daemon's own key"};
  }
  if (security.tls_cert_file && !security.tls_key_file)
    return Conflict{"security.tls_cert_file", "needs security.tls_key_file"};
  if (security.tls_key_file && !security.tls_cert_file)
    return Conflict{"security.tls_key_file", "needs security.tls_cert_file"};
  if (settings.cluster.user && !settings.cluster.password_file)
    return Conflict{"cluster.user", "needs cluster.password_file"};
  if (settings.cluster.key_file && !settings.cluster.cert_file)
    return Conflict{"cluster.key_file", "needs cluster.cert_file"};
  if (settings.http && !IsLocal(*settings.http) && !security.token_file &&
      !security.read_token_file && !security.feed_token_file) {
    return Conflict{"listen.http", "is beyond loopback, which needs security.token_file"};
  }
  if (security.key_file || security.allow_unencrypted) return std::nullopt;
  for (const auto& [key, endpoint] :
       {std::pair{"listen.ingest", settings.ingest}, std::pair{"listen.alerts", settings.alerts},
        std::pair{"listen.control", settings.control}}) {
    if (IsLocal(endpoint)) continue;
    return Conflict{key,
                    "is beyond loopback, where anyone could use it; set security.key_file and "
                    "security.clients, or security.allow_unencrypted: true"};
  }
  return std::nullopt;
}

std::optional<std::string> KeyThatNeedsRestart(const Settings& running, const Settings& wanted) {
  constexpr auto kFixed = std::to_array<std::string_view>(
      {"listen.", "state.dir", "engine.threads", "limits.message_size", "limits.queued_messages",
       "security.key_file", "cluster."});
  for (const Key<Settings>& key : DaemonKeys()) {
    const auto covers = [&](std::string_view prefix) { return key.path.starts_with(prefix); };
    if (std::any_of(kFixed.begin(), kFixed.end(), covers) &&
        key.print(running) != key.print(wanted)) {
      return key.path;
    }
  }
  if (running.security.tls_cert_file.has_value() != wanted.security.tls_cert_file.has_value())
    return "whether there is a security.tls_cert_file";
  return std::nullopt;
}

}  // namespace breakwatch
