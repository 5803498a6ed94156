#pragma once

#include <cstddef>
#include <span>

#include "detectors/core/scratch.h"

namespace breakwatch {

// A regression's rows, laid out by column. Every entry is unset until the caller writes it.
class Design {
 public:
  Design(std::size_t rows, std::size_t regressors)
      : rows_(rows),
        regressors_(regressors),
        stride_((rows + kPadding - 1) / kPadding * kPadding),
        entries_(stride_ * (regressors + 1)) {}

  std::size_t rows() const { return rows_; }
  std::size_t regressors() const { return regressors_; }

  // The target counts as the column after the last regressor.
  std::span<double> Column(std::size_t j) { return {entries_.data() + j * stride_, rows_}; }
  std::span<const double> Column(std::size_t j) const {
    return {entries_.data() + j * stride_, rows_};
  }
  std::span<double> Target() { return Column(regressors_); }

 private:
  static constexpr std::size_t kPadding = 8;  // Each column starts on a cache line.

  std::size_t rows_;
  std::size_t regressors_;
  std::size_t stride_;
  Scratch entries_;
};

}  // namespace breakwatch
