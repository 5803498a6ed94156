#pragma once

#include <stdexcept>

namespace breakwatch {

// The data cannot support the computation: too short, constant or collinear. `what()` says why in
// words fit for a user. Bad options raise std::invalid_argument instead.
class InfeasibleError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace breakwatch
