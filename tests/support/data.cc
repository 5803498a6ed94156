#include "tests/support/data.h"

namespace breakwatch::testing {

std::string SourcePath(const std::string& relative) { return BREAKWATCH_SOURCE_DIR "/" + relative; }

LoadedSeries Bundled(const std::string& file, const std::string& column) {
  return LoadTable(SourcePath("examples/data/" + file), {.columns = {column}}).front();
}

LoadedSeries BundledLogs(const std::string& file, const std::string& column) {
  LoadedSeries series = Bundled(file, column);
  TakeLogs(series);
  return series;
}

}  // namespace breakwatch::testing
