#include "detectors/sequential/ols_monitors.h"

#include <array>
#include <stdexcept>

#include "detectors/core/distributions.h"
#include "detectors/core/solve.h"

namespace breakwatch {
namespace {

// The a^2 for which 2 [1 - N(a) + a pdf(a)] equals the level.
double OlsCusumConstant(double level) {
  const auto excess = [&](double a) { return 2 * (NormalCdf(-a) + a * NormalDensity(a)) - level; };
  return Square(SolveMonotone(excess, 0, 10));
}

}  // namespace

double OlsMosumConstant(double window, double level) {
  struct Entry {
    double window, at_5_percent, at_1_percent;
  };
  // For monitoring up to 10 n, as tabulated by R's strucchange.
  constexpr std::array<Entry, 3> kTable{
      {{0.25, 1.342, 1.522}, {0.5, 1.902, 2.209}, {1, 2.746, 3.277}}};
  for (const Entry& entry : kTable) {
    if (entry.window == window && level == 0.05) return entry.at_5_percent;
    if (entry.window == window && level == 0.01) return entry.at_1_percent;
  }
  throw std::invalid_argument(
      "OLS-MOSUM is tabulated for the windows 0.25, 0.5 and 1, at the levels 0.05 and 0.01");
}

OlsMonitors::OlsMonitors(const DetectorOptions& options, Values residuals, double standard_error)
    : training_(CountOf(residuals)),
      count_(training_),
      centre_(Mean(residuals)),
      scale_(standard_error * std::sqrt(training_)),
      window_(static_cast<std::size_t>(std::max(1.0, options.ols_mosum_window * training_))) {
  if (options.Has(Detector::kOlsCusum)) cusum_constant_ = OlsCusumConstant(options.ols_cusum_level);
  if (options.Has(Detector::kOlsMosum)) {
    mosum_constant_ = OlsMosumConstant(options.ols_mosum_window, options.ols_mosum_level);
  }
  for (const double residual : residuals) window_.Update(residual - centre_);
}

bool OlsMonitors::Update(double residual) {
  ++count_;
  sum_ += residual - centre_;
  window_.Update(residual - centre_);
  return (cusum_constant_ > 0 && CusumReading().Alarmed()) ||
         (mosum_constant_ > 0 && MosumReading().Alarmed());
}

Reading OlsMonitors::CusumReading() const {
  // Before the first new residual the boundary is closed; show the one that will meet it.
  const double x = std::max(count_, training_ + 1) / training_;
  return {Name(Detector::kOlsCusum), std::abs(sum_) / scale_,
          std::sqrt(x * (x - 1) * (cusum_constant_ + std::log(x / (x - 1))))};
}

Reading OlsMonitors::MosumReading() const {
  return {Name(Detector::kOlsMosum), std::abs(window_.sum()) / scale_,
          mosum_constant_ * std::sqrt(2 * std::max(1.0, std::log(count_ / training_)))};
}

std::vector<Reading> OlsMonitors::Readings() const {
  std::vector<Reading> readings;
  if (cusum_constant_ > 0) readings.push_back(CusumReading());
  if (mosum_constant_ > 0) readings.push_back(MosumReading());
  return readings;
}

}  // namespace breakwatch
