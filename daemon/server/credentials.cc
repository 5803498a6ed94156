#include "daemon/server/credentials.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cstring>

#include "base/small_file.h"
#include "base/text.h"
#include "config/formats.h"
#include "daemon/sinks/http_client.h"
#include "daemon/sources/table_fetcher.h"

namespace breakwatch {
namespace {

void RequireReadable(const std::optional<std::string>& path, std::string_view setting) {
  if (!path || access(path->c_str(), R_OK) == 0) return;
  throw std::invalid_argument(
      fmt::format("{}: {} cannot be read: {}", setting, *path, std::strerror(errno)));
}

// One that is listed twice has the rights of both.
void Grant(Rights& held, const Rights& more) {
  held = {held.read || more.read, held.feed || more.feed, held.manage || more.manage};
}

std::string ReadToken(const std::string& path, const std::string& setting) {
  constexpr std::size_t kShortestToken = 16;
  std::string token = ReadSecretFile(path, setting);
  if (token.size() >= kShortestToken && IsPrintable(token)) return token;
  throw std::invalid_argument(setting +
                              " must hold one line of at least 16 characters, such as the output "
                              "of `openssl rand -hex 24`");
}

std::string ReadUrl(const std::string& path) {
  const std::string setting = "a webhook's url_file";
  const std::string text = ReadSecretFile(path, setting);
  try {
    return formats::Url<false>::Read(text);
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(fmt::format("{}: what {} holds {}", setting, path, error.what()));
  }
}

}  // namespace

Settings WithWebhookUrls(Settings settings) {
  for (Webhook& webhook : settings.webhooks) {
    if (webhook.url_file) webhook.url = ReadUrl(*webhook.url_file);
  }
  return settings;
}

Credentials ReadCredentials(const Settings& settings) {
  const Security& security = settings.security;
  Credentials credentials;
  if (security.key_file) credentials.curve = ReadKeyPair(*security.key_file, "security.key_file");
  const auto add_keys = [&](const std::vector<std::string>& keys, const std::string& setting,
                            Rights rights) {
    for (const std::string& key : keys)
      Grant(credentials.keys[ReadPublicKey(key, setting)], rights);
  };
  add_keys(security.clients, "security.clients", kAllRights);
  add_keys(security.readers, "security.readers", {.read = true});
  add_keys(security.feeders, "security.feeders", {.feed = true});
  const auto add_token = [&](const std::optional<std::string>& path, const std::string& setting,
                             Rights rights) {
    if (path) Grant(credentials.tokens[ReadToken(*path, setting)], rights);
  };
  add_token(security.token_file, "security.token_file", kAllRights);
  add_token(security.read_token_file, "security.read_token_file", {.read = true});
  add_token(security.feed_token_file, "security.feed_token_file", {.feed = true});
  if (security.tls_cert_file && security.tls_key_file)
    credentials.tls = ReadTls(*security.tls_cert_file, *security.tls_key_file);

  // Otherwise the mistake would show only when there is an alert to deliver.
  const auto check = [](const auto& receiver, const std::string& prefix) {
    RequireReadable(receiver.ca_file, prefix + "ca_file");
    if (receiver.authorization_file)
      ReadAuthorization(*receiver.authorization_file, prefix + "authorization_file");
  };
  check(settings.alertmanager, "alertmanager.");
  for (const Webhook& webhook : settings.webhooks) check(webhook, "a webhook's ");
  for (const SourceSettings& source : settings.sources) {
    check(source, fmt::format("source {}: ", Quoted(source.name)));
    TableOptionsOf(source);
  }
  return credentials;
}

}  // namespace breakwatch
