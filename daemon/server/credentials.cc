#include "daemon/server/credentials.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cstring>

#include "base/small_file.h"
#include "base/text.h"

namespace breakwatch {
namespace {

void RequireReadable(const std::optional<std::string>& path, std::string_view setting) {
  if (!path || access(path->c_str(), R_OK) == 0) return;
  throw std::invalid_argument(
      fmt::format("{}: {} cannot be read: {}", setting, *path, std::strerror(errno)));
}

}  // namespace

Credentials ReadCredentials(const Settings& settings) {
  const Security& security = settings.security;
  Credentials credentials;
  if (security.key_file) credentials.curve = ReadKeyPair(*security.key_file, "security.key_file");
  for (const std::string& client : security.clients) {
    credentials.clients.insert(ReadPublicKey(client, "security.clients"));
  }
  if (security.token_file) {
    constexpr std::size_t kShortestToken = 16;
    const std::string token = ReadSecretFile(*security.token_file, "security.token_file");
    if (token.size() < kShortestToken || !IsPrintable(token)) {
      throw std::invalid_argument(
          "security.token_file must hold one line of at least 16 characters, such as the output of "
          "`openssl rand -hex 24`");
    }
    credentials.token = token;
  }
  // Otherwise the mistake would show only when there is an alert to deliver.
  RequireReadable(settings.alertmanager.ca_file, "alertmanager.ca_file");
  for (const Webhook& webhook : settings.webhooks)
    RequireReadable(webhook.ca_file, "a webhook's ca_file");
  return credentials;
}

}  // namespace breakwatch
