#pragma once

#include <string>
#include <vector>

#include "detectors/inference/test_result.h"

namespace breakwatch::testing {

// A row of Table 1 in Rappoport and Reichlin (1989), beside our simulation of it.
struct ReichlinRow {
  std::string label;
  CriticalValues printed;
  CriticalValues simulated;
};

// Rows a to f, for samples of 100.
std::vector<ReichlinRow> SimulateReichlinTable(int draws);

}  // namespace breakwatch::testing
