#include "detectors/inference/test_result.h"

#include <stdexcept>

namespace breakwatch {

bool TestResult::Rejects(Level level) const {
  if (!critical_values) return p_value && *p_value < Probability(level);
  const double critical = (*critical_values)[static_cast<std::size_t>(level)];
  return tail == Tail::kLower ? statistic < critical : statistic > critical;
}

double TestResult::Detail(std::string_view name) const {
  for (const auto& [key, value] : details) {
    if (key == name) return value;
  }
  throw std::out_of_range(test + " has no detail named " + std::string(name));
}

void TestResult::Conclude(std::string_view null, std::string_view meaning) {
  for (const Level level : kLevels) {
    if (!Rejects(level)) continue;
    conclusion = "Rejects " + std::string(null) + " at the " + std::string(Name(level)) + " level";
    conclusion += level == Level::kTenPercent ? " only: weak evidence that " : ": ";
    conclusion += std::string(meaning) + ".";
    return;
  }
  conclusion = "Cannot reject " + std::string(null) + ", even at the 10% level.";
}

}  // namespace breakwatch
