#pragma once

#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "detectors/inference/test_result.h"
#include "detectors/regression/terms.h"
#include "detectors/unit_root/dickey_fuller.h"

// Every statistical test by name, behind one signature. The command line and its help are built
// from this, so adding a test means adding one entry.

namespace breakwatch {

struct TestInput {
  std::vector<double> y;
  Columns x;                        // Further series, as long as `y`.
  std::vector<std::size_t> breaks;  // Ascending positions.
  std::vector<std::pair<std::size_t, std::size_t>> omit;
  std::map<std::string, std::string, std::less<>> flags;  // The rest, as typed, without dashes.

  // These throw std::invalid_argument, naming the flag and what it takes.
  std::optional<double> Number(std::string_view flag) const;
  std::optional<int> Count(std::string_view flag) const;
  LagChoice Lags() const;
  template <typename Enum>
  Enum Choose(std::string_view flag, Enum fallback) const {
    const auto found = flags.find(flag);
    if (found == flags.end()) return fallback;
    if (const std::optional<Enum> value = FromName<Enum>(found->second)) return *value;
    std::string names;
    for (const std::string_view name : NamesOf(Enum{})) (names += ", ") += name;
    throw std::invalid_argument("--" + found->first + " takes one of " + names.substr(2) +
                                "; not '" + found->second + "'");
  }
};

struct TestFlag {
  std::string_view name;
  std::string_view values;
  std::string_view help;
};

struct CatalogEntry {
  std::string_view name;
  std::string_view summary;
  std::vector<TestFlag> flags;  // All that it takes; "break", "omit" and "x" included.
  TestResult (*run)(const TestInput&);
};

const std::vector<CatalogEntry>& Catalog();

// Null if there is no such test.
const CatalogEntry* FindTest(std::string_view name);

}  // namespace breakwatch
