#pragma once

#include <functional>

namespace breakwatch {

// The x in [low, high] at which a monotone `function` is zero, or the nearer end if there is none.
double SolveMonotone(const std::function<double(double)>& function, double low, double high);

}  // namespace breakwatch
