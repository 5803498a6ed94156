#pragma once

#include "breakwatch/v1/analysis.pb.h"
#include "daemon/web/http.h"

namespace breakwatch {

// One of the web page's files by its path, if there is one.
std::optional<HttpResponse> PageFile(std::string_view path);

// The same page as one file that needs no server, showing `report`.
std::string ReportPage(const v1::Report& report);

}  // namespace breakwatch
