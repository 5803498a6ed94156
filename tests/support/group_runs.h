#pragma once

#include <functional>

#include "detectors/core/random.h"
#include "detectors/group/group_detector.h"

namespace breakwatch::testing {

// Fills in one round, with a value or NaN for each member.
using GroupNoise = std::function<void(Random&, std::vector<double>&)>;

inline void IndependentMembers(Random& random, std::vector<double>& values) {
  for (double& value : values) value = random.Normal();
}

// The factor is a third of their variance.
inline void FactorMembers(Random& random, std::vector<double>& values) {
  const double factor = random.Normal() / std::sqrt(2.0);
  for (double& value : values) value = factor + random.Normal();
}

inline void StudentMembers(Random& random, std::vector<double>& values) {
  for (double& value : values) {
    const double squares =
        std::pow(random.Normal(), 2) + std::pow(random.Normal(), 2) + std::pow(random.Normal(), 2);
    value = random.Normal() / std::sqrt(squares / 3);
  }
}

inline void SkewedMembers(Random& random, std::vector<double>& values) {
  for (double& value : values) value = std::exp(random.Normal());
}

inline void WalkingMembers(Random& random, std::vector<double>& values) {
  for (double& value : values) value += random.Normal();
}

inline void PatchyMembers(Random& random, std::vector<double>& values) {
  FactorMembers(random, values);
  for (double& value : values) value = random.Uniform() < 0.3 ? NAN : value;
}

struct GroupRun {
  static constexpr int kCalm = 300;

  GroupNoise noise = IndependentMembers;
  std::size_t members = 100;
  std::size_t movers = 0;  // The first so many shift after the calm rounds.
  double shift = 0;
  bool both_ways = false;
  double factor = 1;  // On their spread.
  int rounds = 1000;  // After the calm ones.
  double false_alarm_every = 1000;

  // Those raised after the calm rounds.
  std::vector<GroupBreak> Breaks(Random& random) const {
    GroupDetector detector;
    for (std::size_t i = 0; i < members; ++i) detector.AddMember();
    std::vector<double> values(members);
    std::vector<GroupDetector::Value> round;
    std::vector<GroupBreak> breaks;
    for (int t = 0; t < kCalm + rounds; ++t) {
      noise(random, values);
      round.clear();
      for (std::uint32_t i = 0; i < members; ++i) {
        if (!std::isnan(values[i]))
          round.push_back(
              {.member = i,
               .level = t >= kCalm && i < movers
                            ? factor * values[i] + (both_ways && i % 2 == 1 ? -shift : shift)
                            : values[i]});
      }
      std::optional<GroupBreak> found = detector.Observe(round, false_alarm_every);
      if (found && found->lasted && t >= kCalm) breaks.push_back(*std::move(found));
    }
    return breaks;
  }
};

}  // namespace breakwatch::testing
