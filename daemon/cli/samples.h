#pragma once

#include "daemon/cli/commands.h"
#include "daemon/messages/convert.h"
#include "daemon/tables/series_table.h"

// What `test` and `analyze` share.

namespace breakwatch::cli {

// Throws std::invalid_argument, naming the flag.
Stamp StampOfFlag(std::string_view flag, const std::string& text);

// Selects `columns`, or all if there are none, between --from and --to.
Selection SelectionOf(const SampleArguments& sample, const std::vector<std::string>& columns,
                      Repeats repeats);

// Borrows the series.
RowNames RowsOf(const LoadedSeries& series);

// How far apart its values usually are, if its stamps are times.
std::optional<double> SecondsPerStep(const LoadedSeries& series);

// Settings by name, as a result carries them.
using SettingsMap = google::protobuf::Map<std::string, std::string>;
void NoteSample(const SampleArguments& sample, SettingsMap& settings);

// "breakwatch 1.0.0, lags=2, log=true".
std::string MadeBy(const std::string& version, const SettingsMap& settings);

std::string PValue(double p);

// A line for each, with its standard error.
void PrintCoefficients(const google::protobuf::RepeatedPtrField<v1::Coefficient>& coefficients);

// For a person: one line with the statistic, and a result in full.
std::string TestLine(const v1::TestResult& result);
void PrintTest(const v1::TestResult& result);

}  // namespace breakwatch::cli
