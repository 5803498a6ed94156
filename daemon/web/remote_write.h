#pragma once

#include <map>

#include "config/settings.h"
#include "daemon/messages/row_sink.h"
#include "daemon/web/http.h"

// Prometheus remote write 1.0. A series is named as Prometheus prints it: metric{a="x",b="y"}.

namespace breakwatch {

// Replaces the request's body with the WriteRequest that it holds, or returns the refusal.
std::optional<HttpResponse> UnpackWriteRequest(HttpRequest& request, std::size_t largest);

// The samples of the series that `rule` keeps, from a body that has been unpacked.
void ReadWriteRequest(std::string_view body, const PrometheusRule& rule, RowSink& sink);

// The labels in such a name, without the metric's own. None if it is not of that form.
std::map<std::string, std::string> LabelsIn(std::string_view series);

}  // namespace breakwatch
