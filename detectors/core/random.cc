#include "detectors/core/random.h"

#include <boost/random/normal_distribution.hpp>

#include "detectors/core/values.h"

namespace breakwatch {

double Random::Normal() { return boost::random::normal_distribution<double>()(*this); }

std::vector<double> Random::Noise(std::size_t length) {
  std::vector<double> noise(length);
  for (double& value : noise) value = Normal();
  return noise;
}

std::vector<double> Random::Walk(std::size_t length) { return PartialSums(Noise(length)); }

}  // namespace breakwatch
