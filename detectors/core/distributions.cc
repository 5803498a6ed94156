#include "detectors/core/distributions.h"

#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/fisher_f.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>

namespace breakwatch {
namespace {

namespace math = boost::math;

// Long double differs between platforms, and is slow.
using Policy = math::policies::policy<math::policies::promote_double<false>>;
using Normal = math::normal_distribution<double, Policy>;
using Student = math::students_t_distribution<double, Policy>;
using ChiSquared = math::chi_squared_distribution<double, Policy>;
using Fisher = math::fisher_f_distribution<double, Policy>;

}  // namespace

double NormalDensity(double x) { return math::pdf(Normal(), x); }
double NormalCdf(double x) { return math::cdf(Normal(), x); }
double NormalQuantile(double probability) { return math::quantile(Normal(), probability); }

double StudentTail(double x, double degrees) {
  return math::cdf(math::complement(Student(degrees), x));
}
double StudentUpperQuantile(double tail, double degrees) {
  return math::quantile(math::complement(Student(degrees), tail));
}

double ChiSquaredTail(double x, double degrees) {
  return x <= 0 ? 1 : math::cdf(math::complement(ChiSquared(degrees), x));
}
double ChiSquaredUpperQuantile(double tail, double degrees) {
  return math::quantile(math::complement(ChiSquared(degrees), tail));
}

double FisherTail(double x, double numerator_degrees, double denominator_degrees) {
  if (x <= 0) return 1;
  return math::cdf(math::complement(Fisher(numerator_degrees, denominator_degrees), x));
}
double FisherUpperQuantile(double tail, double numerator_degrees, double denominator_degrees) {
  return math::quantile(math::complement(Fisher(numerator_degrees, denominator_degrees), tail));
}

}  // namespace breakwatch
