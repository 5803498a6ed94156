#pragma once

#include "config/settings.h"
#include "daemon/cli/samples.h"
#include "daemon/tables/table_reader.h"

// What the settings make of a table: its derived series, and the transform of each series.

namespace breakwatch::cli {

// Gives each series that has no transform of its own that of its code, and says so in a note.
void ApplyCodes(const Codes& codes, Settings& settings);

// Throws std::invalid_argument. It points at the formula that names the series, if one does.
[[noreturn]] void FailAtMention(const UnknownSeries& error, const Settings& settings);

// Loads what SelectionOf selects, derived series too. The table's codes join the settings. Series
// hold their growth rates in place of their values; the other transforms are left to the caller.
std::vector<LoadedSeries> LoadPrepared(const SampleArguments& sample,
                                       const std::vector<std::string>& columns, Repeats repeats,
                                       Settings& settings);

// Replaces the values by what a monitor would watch. Throws InfeasibleError.
void TakeTransform(LoadedSeries& series, Transform transform);

// What --log or the settings ask for.
Transform TransformOf(const LoadedSeries& series, const SampleArguments& sample,
                      const Settings& settings);

}  // namespace breakwatch::cli
