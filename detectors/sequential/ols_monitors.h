#pragma once

#include <vector>

#include "detectors/core/record.h"
#include "detectors/core/values.h"
#include "detectors/sequential/detector_options.h"
#include "detectors/sequential/mosum.h"

namespace breakwatch {

// The classical monitors of Chu, Stinchcombe and White (1996) and Leisch, Hornik and Kuan (2000).
// A regression is fitted once, on a training sample of n rows taken to be stable. The monitors
// follow the later residuals from those fixed coefficients, and under stability ever raise an alarm
// with a chosen probability. That is a significance level, not a run length.
class OlsMonitors {
 public:
  // The MOSUM constants are tabulated up to this multiple of n.
  static constexpr int kHorizon = 10;

  OlsMonitors() = default;

  // Runs whichever of the two `options` enables. `residuals` are those of the training sample.
  OlsMonitors(const DetectorOptions& options, Values residuals, double standard_error);

  // Returns whether either monitor is in alarm.
  bool Update(double residual);

  std::vector<Reading> Readings() const;

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, training_)(2, count_)(3, centre_)(4, scale_)(5, cusum_constant_)(
        6, mosum_constant_)(7, sum_)(8, window_);
  }

 private:
  Reading CusumReading() const;
  Reading MosumReading() const;

  double training_ = 0;
  double count_ = 0;
  double centre_ = 0;  // Zero, unless the fit weighted its rows.
  double scale_ = 1;
  double cusum_constant_ = 0;  // 0 if off.
  double mosum_constant_ = 0;
  double sum_ = 0;
  Mosum window_;
};

// The constant of the OLS-MOSUM boundary. Throws std::invalid_argument outside its table.
double OlsMosumConstant(double window, double level);

}  // namespace breakwatch
