#include "daemon/server/credentials.h"

namespace breakwatch {

Credentials ReadCredentials(const Settings& settings) {
  const Security& security = settings.security;
  Credentials credentials;
  if (security.key_file) credentials.curve = ReadKeyPair(*security.key_file, "security.key_file");
  for (const std::string& client : security.clients) {
    credentials.clients.insert(ReadPublicKey(client, "security.clients"));
  }
  return credentials;
}

}  // namespace breakwatch
