#pragma once

#include "breakwatch/v1/analysis.pb.h"
#include "daemon/cli/samples.h"

// What goes into an analysis besides its series.

namespace breakwatch::cli {

// The chosen columns, and then those of their regressors that are not among them.
std::vector<std::string> WithRegressors(std::vector<std::string> columns, const Settings& settings);

// The series' regressors from `table`, if it has any, and it is cut to the times that all share.
// Each is logged if `log` or its own settings say so. Throws InfeasibleError, with the reason.
Columns JoinRegressors(LoadedSeries& series, const std::vector<LoadedSeries>& table,
                       const Settings& settings, bool log);

// Adds the program's version, and the settings that the result depends on.
void Sign(v1::Analysis& analysis, const SeriesSettings& settings,
          const AnalyzeArguments& arguments);

}  // namespace breakwatch::cli
