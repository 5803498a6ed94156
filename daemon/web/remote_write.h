#pragma once

#include "config/settings.h"
#include "daemon/messages/row_sink.h"
#include "daemon/web/http.h"
#include "daemon/web/metric_types.h"

// Prometheus remote write 1.0. A series is named as Prometheus prints it: metric{a="x",b="y"}.

namespace breakwatch {

// Replaces the request's body with the WriteRequest that it holds, or returns the refusal.
std::optional<HttpResponse> UnpackWriteRequest(HttpRequest& request, std::size_t largest);

// The samples of the series that the settings keep, from a body that has been unpacked. `now` is in
// Unix milliseconds.
void ReadWriteRequest(std::string_view body, const Settings& settings, const MetricTypes& types,
                      std::int64_t now, RowSink& sink);

}  // namespace breakwatch
