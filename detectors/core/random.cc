#include "detectors/core/random.h"

#include <boost/random/normal_distribution.hpp>

namespace breakwatch {

double Random::Normal() { return boost::random::normal_distribution<double>()(*this); }

std::vector<double> Random::Walk(std::size_t length) {
  std::vector<double> walk(length);
  double level = 0;
  for (double& value : walk) value = level += Normal();
  return walk;
}

}  // namespace breakwatch
