#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "detectors/core/random.h"
#include "detectors/inference/test_result.h"

namespace breakwatch {

// A statistic's distribution under its null hypothesis, by seeded simulation.
class NullDistribution {
 public:
  // Computes the statistic on one sample from the null. May throw InfeasibleError now and then.
  using Draw = std::function<double(Random&)>;

  NullDistribution(int draws, const Draw& draw);

  // The same, remembered. `key` must name everything that `draw` depends on. Thread-safe.
  static std::shared_ptr<const NullDistribution> Cached(const std::string& key, int draws,
                                                        const Draw& draw);

  CriticalValues Critical(Tail tail) const;
  double PValue(double statistic, Tail tail) const;

  // Fills in the critical values and the p-value, from the result's statistic and tail.
  void Judge(TestResult& result) const;

  const std::vector<double>& sorted() const { return sorted_; }

 private:
  std::vector<double> sorted_;
};

// Joins a name and numbers into a key for NullDistribution::Cached.
template <typename... Numbers>
std::string KeyOf(std::string name, Numbers... numbers) {
  ((name += ' ', name += std::to_string(static_cast<double>(numbers))), ...);
  return name;
}

}  // namespace breakwatch
