#include "detectors/unit_root/mackinnon.h"

#include <algorithm>
#include <stdexcept>

#include "detectors/core/distributions.h"

namespace breakwatch {
namespace {

// Polynomial coefficients, constant first.
struct Surface {
  std::array<std::array<double, 4>, 3> critical;  // In 1 / T, at 1%, 5% and 10%.
  double junction;                                // The t-ratio at which `body` takes over.
  std::array<double, 3> tail;                     // The p-value's normal quantile, in the t-ratio.
  std::array<double, 4> body;
};

// MacKinnon's published coefficients, as listed by statsmodels. No trend with one series; then a
// constant, and then a linear trend, each with one to six series.
constexpr std::array<Surface, 1 + 2 * kMacKinnonMaxSeries> kSurfaces{{
    {{{{-2.56574, -2.2358, -3.627, 0},
       {-1.941, -0.2686, -3.365, 31.223},
       {-1.61682, 0.2656, -2.714, 25.364}}},
     -1.04,
     {0.6344, 1.2378, 0.032496},
     {0.4797, 0.93557, -0.06999, 0.033066}},
    {{{{-3.43035, -6.5393, -16.786, -79.433},
       {-2.86154, -2.8903, -4.234, -40.04},
       {-2.56677, -1.5384, -2.809, 0}}},
     -1.61,
     {2.1659, 1.4412, 0.038269},
     {1.7339, 0.93202, -0.12745, -0.010368}},
    {{{{-3.89644, -10.9519, -33.527, 0},
       {-3.33613, -6.1101, -6.823, 0},
       {-3.04445, -4.2412, -2.72, 0}}},
     -2.62,
     {2.92, 1.5012, 0.039796},
     {2.1945, 0.64695, -0.29198, -0.042377}},
    {{{{-4.29374, -14.4354, -33.195, 47.433},
       {-3.74066, -8.5632, -10.852, 27.982},
       {-3.45218, -6.2143, -3.718, 0}}},
     -3.13,
     {3.4699, 1.4856, 0.03164},
     {2.5893, 0.45168, -0.36529, -0.050074}},
    {{{{-4.64332, -18.1031, -37.972, 0},
       {-4.096, -11.2349, -11.175, 0},
       {-3.8102, -8.3931, -4.137, 0}}},
     -3.47,
     {3.9673, 1.4777, 0.026315},
     {3.0387, 0.45452, -0.33666, -0.041921}},
    {{{{-4.95756, -21.8883, -45.142, 0},
       {-4.41519, -14.0405, -12.575, 0},
       {-4.13157, -10.7417, -3.784, 0}}},
     -3.78,
     {4.5509, 1.5338, 0.029545},
     {3.5049, 0.52098, -0.29158, -0.033468}},
    {{{{-5.24568, -25.6688, -57.737, 88.639},
       {-4.70693, -16.9178, -17.492, 60.007},
       {-4.42501, -13.1875, -5.104, 27.877}}},
     -3.93,
     {5.1399, 1.6036, 0.034445},
     {3.9489, 0.58933, -0.25359, -0.02721}},
    {{{{-3.95877, -9.0531, -28.428, -134.155},
       {-3.41049, -4.3904, -9.036, -45.374},
       {-3.12705, -2.5856, -3.925, -22.38}}},
     -2.89,
     {3.2512, 1.6047, 0.049588},
     {2.5261, 0.61654, -0.37956, -0.060285}},
    {{{{-4.32762, -15.4387, -35.679, 0},
       {-3.78057, -9.5106, -12.074, 0},
       {-3.49631, -7.0815, -7.538, 21.892}}},
     -3.19,
     {3.6646, 1.5419, 0.036448},
     {2.85, 0.5272, -0.36622, -0.051695}},
    {{{{-4.66305, -18.7688, -49.793, 104.244},
       {-4.1189, -11.8922, -19.031, 77.332},
       {-3.83511, -9.0723, -8.504, 35.403}}},
     -3.5,
     {4.0983, 1.5173, 0.029898},
     {3.221, 0.5255, -0.32685, -0.041501}},
    {{{{-4.9694, -22.4694, -52.599, 51.314},
       {-4.42871, -14.5876, -18.228, 39.647},
       {-4.14633, -11.25, -9.873, 54.109}}},
     -3.65,
     {4.5844, 1.5338, 0.028796},
     {3.652, 0.59758, -0.27483, -0.032081}},
    {{{{-5.25276, -26.2183, -59.631, 50.646},
       {-4.71537, -17.3569, -22.66, 91.359},
       {-4.43422, -13.6078, -10.238, 76.781}}},
     -3.8,
     {5.0722, 1.5634, 0.029472},
     {4.0712, 0.66428, -0.23464, -0.02546}},
    {{{{-5.51727, -29.976, -75.222, 202.253},
       {-4.98228, -20.305, -25.224, 132.03},
       {-4.70233, -16.1253, -9.836, 94.272}}},
     -4.36,
     {5.53, 1.5914, 0.030392},
     {4.4735, 0.71757, -0.20681, -0.021196}},
}};

double Polynomial(Values coefficients, double x) {
  double value = 0;
  for (std::size_t i = coefficients.size(); i-- > 0;) value = value * x + coefficients[i];
  return value;
}

// The fitted curves bend back far outside the range that they describe; stop at the turn.
double PValue(const Surface& surface, double statistic) {
  if (statistic <= surface.junction) {
    const double turn = -surface.tail[1] / (2 * surface.tail[2]);
    return NormalCdf(Polynomial(surface.tail, std::max(statistic, turn)));
  }
  const auto& body = surface.body;
  const double discriminant = Square(body[2]) - 3 * body[1] * body[3];
  if (body[3] < 0 && discriminant > 0) {
    statistic = std::min(statistic, (-body[2] - std::sqrt(discriminant)) / (3 * body[3]));
  }
  return NormalCdf(Polynomial(body, statistic));
}

}  // namespace

void JudgeByMacKinnon(Trend trend, int series, TestResult& result) {
  if (series < 1 || series > (trend == Trend::kNone ? 1 : kMacKinnonMaxSeries)) {
    throw std::invalid_argument(
        "MacKinnon's tables cover up to six series, and only one without a constant");
  }
  const int row = trend == Trend::kNone       ? 0
                  : trend == Trend::kConstant ? series
                                              : kMacKinnonMaxSeries + series;
  const Surface& surface = kSurfaces[row];
  CriticalValues critical{};
  for (std::size_t i = 0; i < critical.size(); ++i) {
    critical[i] = Polynomial(surface.critical[i], 1.0 / result.observations);
  }
  result.tail = Tail::kLower;
  result.critical_values = critical;
  result.p_value = PValue(surface, result.statistic);
}

}  // namespace breakwatch
