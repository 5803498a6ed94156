#pragma once

#include <array>
#include <cstddef>

namespace breakwatch {

// One Student distribution, tabulated for fits that ask for its tail again and again.
class StudentTable {
 public:
  struct LogTail {
    double value;  // log P(T > x), never below -690.
    double slope;  // Its derivative by log x.
  };

  explicit StudentTable(double degrees);

  // For x of 1 and more. The x that has a given tail is right to 2e-4 of its size.
  LogTail Tail(double log_x) const;

  double degrees() const { return degrees_; }
  double log_peak() const { return log_peak_; }  // The log density at 0.

 private:
  // Up to x = e^8. Further out the tail is a power of x, so the last chord goes on.
  static constexpr double kStep = 1.0 / 32;
  static constexpr std::size_t kChords = 256;

  double degrees_;
  double log_peak_;
  std::array<double, kChords + 1> log_tails_{};
};

}  // namespace breakwatch
