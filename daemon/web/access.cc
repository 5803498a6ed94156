#include "daemon/web/access.h"

#include "base/text.h"
#include "config/settings.h"

namespace breakwatch {
namespace {

// Takes as long wherever the first difference lies.
bool SameSecret(std::string_view given, std::string_view secret) {
  volatile std::size_t difference = given.size() ^ secret.size();
  for (std::size_t i = 0; i < given.size(); ++i) {
    difference = difference | static_cast<unsigned char>(given[i] ^ secret[i % secret.size()]);
  }
  return difference == 0;
}

bool HasToken(const HttpRequest& request, const std::string& token) {
  constexpr std::string_view kScheme = "bearer ";
  const std::string given = request.Header("authorization");
  return Lower(given).starts_with(kScheme) && SameSecret(Trim(given.substr(kScheme.size())), token);
}

// Browsers say where a request comes from; other clients do not.
bool FromAnotherSite(const HttpRequest& request) {
  const std::string site = request.Header("sec-fetch-site");
  const std::string origin = request.Header("origin");
  const std::string host = request.Header("host");
  return (!site.empty() && site != "same-origin" && site != "none") ||
         (!origin.empty() && origin != "http://" + host && origin != "https://" + host);
}

}  // namespace

Rights RightsOf(const HttpRequest& request, const Grants& tokens) {
  for (const auto& [token, rights] : tokens) {
    if (HasToken(request, token)) return rights;
  }
  return tokens.empty() ? kAllRights : Rights();
}

std::optional<HttpResponse> CheckAccess(const HttpRequest& request, const Grants& tokens) {
  const bool writes = request.method != "GET" && request.method != "HEAD";
  if (writes && FromAnotherSite(request)) {
    return HttpError(403, "another site's page may not write here");
  }
  if (!request.path.starts_with("/api/") && !request.path.starts_with("/metrics"))
    return std::nullopt;
  for (const auto& [token, rights] : tokens) {
    if (!HasToken(request, token)) continue;
    if (request.path == kAcceptPath && !rights.manage)
      return HttpError(403, "only the token in security.token_file may accept incidents");
    if (writes ? rights.feed : rights.read) return std::nullopt;
    return HttpError(403,
                     writes ? "this token may only read" : "this token may only send observations");
  }
  if (!tokens.empty()) {
    HttpResponse response = HttpError(401, "this needs the header Authorization: Bearer TOKEN");
    response.headers["WWW-Authenticate"] = "Bearer";
    return response;
  }
  // A page can point its own name at loopback, and would then count as this site.
  const std::string host = Lower(request.Header("host"));
  const bool has_port = host.find(':') != std::string::npos && !host.ends_with(']');
  if (host.empty() || IsLocal(has_port ? host : host + ":80")) return std::nullopt;
  return HttpError(403, "without security.token_file, the address must be localhost or 127.0.0.1");
}

}  // namespace breakwatch
