#pragma once

#include <functional>
#include <string>
#include <vector>

#include "detectors/catalog/catalog.h"
#include "tests/support/synthetic.h"

namespace breakwatch::testing {

// A catalog test with flags, and samples of 100 from its null and from an alternative.
struct TestCase {
  using Draw = std::function<TestInput(Random&)>;

  std::string name;
  std::string flags;  // "model=level search=sequential"; "break" is set in the middle.
  Draw null;
  std::string alternative_name;
  Draw alternative;
  std::string null_name = {};  // Given where the test has several nulls.

  TestResult Run(TestInput input) const;
};

// At least one for each test in the catalog that has a null hypothesis.
const std::vector<TestCase>& TestCases();

}  // namespace breakwatch::testing
