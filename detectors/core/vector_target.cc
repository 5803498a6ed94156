#include "detectors/core/vector_target.h"

#include <algorithm>
#include <stdexcept>

namespace breakwatch {

// Code that runs before this is initialised sees 0, the baseline.
std::atomic<VectorTarget> internal::active_vector_target = AvailableVectorTargets().back();

std::vector<VectorTarget> AvailableVectorTargets() {
  std::vector<VectorTarget> targets{VectorTarget::kBaseline};
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2")) return targets;
  targets.push_back(VectorTarget::kAvx2);
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    targets.push_back(VectorTarget::kAvx512);
  }
#endif
  return targets;
}

void ForceVectorTarget(VectorTarget target) {
  const std::vector<VectorTarget> available = AvailableVectorTargets();
  if (std::find(available.begin(), available.end(), target) == available.end()) {
    throw std::invalid_argument("this processor lacks the instruction set");
  }
  internal::active_vector_target.store(target, std::memory_order_relaxed);
}

}  // namespace breakwatch
