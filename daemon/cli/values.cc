#include <fmt/format.h>

#include "base/text.h"
#include "config/loader.h"
#include "daemon/cli/console.h"
#include "daemon/cli/prepared.h"
#include "daemon/messages/json_writer.h"
#include "detectors/core/errors.h"

namespace breakwatch::cli {

int PrintValues(const ValuesArguments& arguments) {
  Settings settings = LoadSettings(arguments.config.file, arguments.config.overrides);
  const SampleArguments& sample = arguments.sample;
  std::vector<LoadedSeries> table =
      LoadPrepared(sample, sample.table.columns, Repeats::kRevise, settings);
  int status = kDone;
  if (!arguments.json) PrintLine("series,time,value");
  for (LoadedSeries& series : table) {
    try {
      const Transform transform = TransformOf(series, sample, settings);
      if (!ByStamps(transform) && !arguments.keep_units) TakeTransform(series, transform);
    } catch (const InfeasibleError& error) {
      Complain(fmt::format("cannot transform {}: {}", Quoted(series.name), error.what()));
      status = kFailed;
      continue;
    }
    for (std::size_t row = 0; row < series.values.size(); ++row) {
      const std::string time = series.Time(row);
      PrintLine(arguments.json
                    ? fmt::format(R"({{"series":{},"time":"{}","value":{}}})",
                                  JsonString(series.name), time, series.values[row])
                    : fmt::format("{},{},{}", CsvField(series.name), time, series.values[row]));
    }
  }
  return status;
}

}  // namespace breakwatch::cli
