#pragma once

#include <string_view>
#include <vector>

#include "detectors/catalog/test_input.h"
#include "detectors/inference/test_result.h"

// Every statistical test by name, behind one signature. The command line, its help and the
// configuration are built from this, so adding a test means adding one entry to one of the lists.

namespace breakwatch {

struct TestFlag {
  std::string_view name;
  std::string_view values;  // Empty for a switch.
  std::string_view help;
  std::string_view fallback = {};  // Typed for the user if the flag is not given.
};

// What a test reads: each chosen series alone, a series with further ones in `x`, or all at once.
enum class Reads { kOneSeries, kRelation, kPanel };

struct CatalogEntry {
  std::string_view name;
  std::string_view summary;
  std::vector<TestFlag> flags;  // All that it takes; "break", "omit" and "x" included.
  TestResult (*run)(const TestInput&);
  Reads reads = Reads::kOneSeries;

  bool Takes(std::string_view flag) const;
};

const std::vector<CatalogEntry>& Catalog();

std::vector<std::string> TestNames();

// Null if there is no such test.
const CatalogEntry* FindTest(std::string_view name);

// The lists that make up the catalog.
std::vector<CatalogEntry> UnitRootEntries();
std::vector<CatalogEntry> BreakEntries();
std::vector<CatalogEntry> SystemEntries();

// Flags that the lists share.
namespace flag {
inline constexpr TestFlag kTrend{"trend", "none|const|trend", "Deterministic terms"};
inline constexpr TestFlag kLags{"lags", "N|aic|bic|gs|maic",
                                "Lagged differences, or the rule that picks them; bic by default"};
inline constexpr TestFlag kMaxLags{"max-lags", "N", "The most lags that a rule may pick"};
inline constexpr TestFlag kModel{"model", "level|slope|both", "What a break may change"};
inline constexpr TestFlag kBreak{"break", "TIME", "First observation of a new regime; repeatable"};
inline constexpr TestFlag kCount{"count", "N", "The number of breaks to estimate"};
inline constexpr TestFlag kTrim{"trim", "SHARE",
                                "The shortest regime; 0.15 by default, and 0 for zivot-andrews"};
inline constexpr TestFlag kWindow{
    "window", "SHARE", "The moving window, 0.15 by default; for sadf and gsadf the shortest"};
inline constexpr TestFlag kX{"x", "C1,C2", "Regressors"};
}  // namespace flag

}  // namespace breakwatch
