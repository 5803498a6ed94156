#pragma once

#include "daemon/transport/rights.h"
#include "daemon/web/http.h"

namespace breakwatch {

// The one path that needs the right to manage.
inline constexpr std::string_view kAcceptPath = "/api/v1/accept";

Rights RightsOf(const HttpRequest& request, const Grants& tokens);

// Why a request may not be served, as the response; or nothing. The page's own files and /healthz
// hold no data, and need no token.
std::optional<HttpResponse> CheckAccess(const HttpRequest& request, const Grants& tokens);

}  // namespace breakwatch
