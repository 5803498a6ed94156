#include "detectors/core/student_table.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "detectors/core/distributions.h"

namespace breakwatch {
namespace {

constexpr double kLeastLog = -690;

}  // namespace

StudentTable::StudentTable(double degrees)
    : degrees_(degrees),
      log_peak_(std::log(std::tgamma((degrees + 1) / 2) / std::tgamma(degrees / 2)) -
                std::log(degrees * std::numbers::pi) / 2) {
  for (std::size_t i = 0; i <= kChords; ++i) {
    const double tail = StudentTail(std::exp(static_cast<double>(i) * kStep), degrees);
    log_tails_[i] = std::max(std::log(tail), kLeastLog);
  }
}

StudentTable::LogTail StudentTable::Tail(double log_x) const {
  const double place = log_x / kStep;
  const auto chord = static_cast<std::size_t>(std::clamp<double>(place, 0, kChords - 1));
  const double fall = log_tails_[chord + 1] - log_tails_[chord];
  const double value = log_tails_[chord] + fall * (place - static_cast<double>(chord));
  return {std::max(value, kLeastLog), fall / kStep};
}

}  // namespace breakwatch
