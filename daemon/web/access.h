#pragma once

#include "daemon/web/http.h"

namespace breakwatch {

// Why a request may not be served, as the response; or nothing. `token` is the bearer token, if one
// is set. The page's own files and /healthz hold no data, and need none.
std::optional<HttpResponse> CheckAccess(const HttpRequest& request,
                                        const std::optional<std::string>& token);

}  // namespace breakwatch
