#pragma once

#include <array>
#include <atomic>
#include <string_view>
#include <vector>

namespace breakwatch {

// The instruction sets that loops over a sample are compiled for, narrowest first. kBaseline is
// what every processor of the architecture has: SSE2 on x86-64, NEON on ARM64.
enum class VectorTarget { kBaseline, kAvx2, kAvx512 };
constexpr auto NamesOf(VectorTarget /*tag*/) {
  return std::to_array<std::string_view>({"baseline", "avx2", "avx512"});
}

// Those that this processor can run, narrowest first.
std::vector<VectorTarget> AvailableVectorTargets();

// The one in use by all threads: the widest available, unless another was forced.
inline VectorTarget ActiveVectorTarget();

// For tests and benchmarks; results are the same to the last bit on every target. Throws
// std::invalid_argument if the target is not available.
void ForceVectorTarget(VectorTarget target);

namespace internal {
extern std::atomic<VectorTarget> active_vector_target;
}  // namespace internal

inline VectorTarget ActiveVectorTarget() {
  return internal::active_vector_target.load(std::memory_order_relaxed);
}

}  // namespace breakwatch
