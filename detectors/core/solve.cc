#include "detectors/core/solve.h"

#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>

namespace breakwatch {

double SolveMonotone(const std::function<double(double)>& function, double low, double high) {
  const double at_low = function(low);
  const double at_high = function(high);
  if ((at_low > 0) == (at_high > 0)) return std::abs(at_low) < std::abs(at_high) ? low : high;
  constexpr unsigned kBits = 32;
  boost::uintmax_t iterations = 100;
  const auto [left, right] = boost::math::tools::toms748_solve(
      function, low, high, at_low, at_high, boost::math::tools::eps_tolerance<double>(kBits),
      iterations);
  return (left + right) / 2;
}

}  // namespace breakwatch
