#include "daemon/web/page.h"

#include <fmt/format.h>

#include "daemon/embedded.h"
#include "daemon/messages/json_writer.h"

namespace breakwatch {
namespace {

void Replace(std::string& text, const std::string& old, const std::string& replacement) {
  text.replace(text.find(old), old.size(), replacement);
}

}  // namespace

std::optional<HttpResponse> PageFile(std::string_view path) {
  const std::string_view name = path == "/" ? "index.html" : path.substr(path.empty() ? 0 : 1);
  const std::string_view text = EmbeddedFile(name);
  for (const auto& [ending, type] : {std::pair{".html", "text/html"}, std::pair{".css", "text/css"},
                                     std::pair{".js", "text/javascript"}}) {
    if (text.empty() || !name.ends_with(ending)) continue;
    return HttpResponse{.type = fmt::format("{}; charset=utf-8", type), .body = std::string(text)};
  }
  return std::nullopt;
}

std::string ReportPage(const v1::Report& report) {
  // In JSON a < can only be within a string, where its escape keeps it from ending the element.
  std::string data;
  for (const char c : ToJson(report)) c == '<' ? data += "\\u003c" : data += c;

  std::string page(EmbeddedFile("index.html"));
  Replace(page, R"(<link rel="stylesheet" href="style.css">)",
          fmt::format("<style>\n{}</style>", EmbeddedFile("style.css")));
  const auto tag = [](std::string_view name) {
    return fmt::format(R"(<script src="{}"></script>)", name);
  };
  const auto inlined = [](std::string_view name) {
    return fmt::format("<script>\n{}\n</script>", EmbeddedFile(name));
  };
  for (const char* name : {"dygraph.min.js", "elements.js", "chart.js", "detail.js", "list.js"}) {
    Replace(page, tag(name), inlined(name));
  }
  for (const char* name : {"api.js", "group.js", "live_detail.js", "overview.js", "feed.js"})
    Replace(page, tag(name), "");
  Replace(page, tag("live.js"),
          fmt::format("<script id=\"report\" type=\"application/json\">{}</script>\n{}", data,
                      inlined("report.js")));
  return page;
}

}  // namespace breakwatch
