#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <type_traits>

#include "detectors/core/elementary.h"
#include "detectors/core/vector_target.h"

// Loops over a sample, compiled once for each VectorTarget and chosen at run time.
//
// They are plain C++, which the compiler may widen but not reorder, and sums are spread over a
// fixed number of lanes whatever the registers hold. So every target gives the same bits, provided
// that multiplications and additions are not fused (-ffp-contract=off).
//
// A loop's body should capture by value and have no calls or early exits, or it will stay scalar.

// Marks a loop over lanes. Unrolled before it is vectorised, it would be taken for many scalar
// sums.
#if defined(__clang__)
#define BREAKWATCH_LANE_LOOP
#define BREAKWATCH_INDEPENDENT_LOOP
#else
#define BREAKWATCH_LANE_LOOP _Pragma("GCC ivdep") _Pragma("GCC unroll 4")
#define BREAKWATCH_INDEPENDENT_LOOP _Pragma("GCC ivdep")
#endif

namespace breakwatch {

inline constexpr std::size_t kLanes = 16;
using Lanes = std::array<double, kLanes>;

namespace internal {

// Takes a copy, whose captures the compiler knows that no store can change.
template <std::size_t kBytes, typename Kernel>
[[gnu::always_inline]] inline auto Run(Kernel kernel) {
  if constexpr (std::is_invocable_v<Kernel>) {
    return kernel();
  } else {
    return kernel(std::integral_constant<std::size_t, kBytes>());
  }
}

template <typename Kernel>
[[gnu::flatten, gnu::noinline]] auto RunOnBaseline(const Kernel& kernel) {
  return Run<16>(kernel);
}

#if defined(__x86_64__)
template <typename Kernel>
[[gnu::flatten, gnu::target("avx2")]] auto RunOnAvx2(const Kernel& kernel) {
  return Run<32>(kernel);
}

template <typename Kernel>
[[gnu::flatten, gnu::target("avx512f,avx512dq,avx512vl")]] auto RunOnAvx512(const Kernel& kernel) {
  return Run<64>(kernel);
}
#endif

}  // namespace internal

// Returns kernel(), run with the active target's instructions. A kernel that takes an argument is
// given the bytes in a register as a constant, and must itself see to it that they do not matter.
template <typename Kernel>
auto Vectorised(const Kernel& kernel) {
#if defined(__x86_64__)
  const VectorTarget target = ActiveVectorTarget();
  if (target == VectorTarget::kAvx512) return internal::RunOnAvx512(kernel);
  if (target == VectorTarget::kAvx2) return internal::RunOnAvx2(kernel);
#endif
  return internal::RunOnBaseline(kernel);
}

// Combines lanes in halves, then quarters, and so on. For use within a kernel.
template <typename Number, std::size_t kCount, typename Combine>
[[gnu::always_inline]] inline Number Collapse(const std::array<Number, kCount>& lanes,
                                              Combine combine) {
  if constexpr (kCount == 1) {
    return lanes[0];
  } else {
    std::array<Number, kCount / 2> halved;
    BREAKWATCH_LANE_LOOP
    for (std::size_t j = 0; j < kCount / 2; ++j)
      halved[j] = combine(lanes[j], lanes[j + kCount / 2]);
    return Collapse(halved, combine);
  }
}

// Calls body(i) for each i in [from, to). No call may read what another writes.
template <typename Body>
void ForEach(std::size_t from, std::size_t to, Body body) {
  Vectorised([=] {
    BREAKWATCH_INDEPENDENT_LOOP
    for (std::size_t i = from; i < to; ++i) body(i);
  });
}

// Combines `start` and term(i) for each i in [from, to). `start` must change nothing, as 0 does in
// a sum. A term may also write, on the conditions of ForEach.
template <typename Term, typename Combine>
double Reduce(std::size_t from, std::size_t to, double start, Term term, Combine combine) {
  return Vectorised([=] {
    double result = start;
    std::size_t i = from;
    if (i + kLanes <= to) {
      Lanes lanes;
      BREAKWATCH_LANE_LOOP
      for (std::size_t j = 0; j < kLanes; ++j) lanes[j] = start;
      for (; i + kLanes <= to; i += kLanes) {
        BREAKWATCH_LANE_LOOP
        for (std::size_t j = 0; j < kLanes; ++j) lanes[j] = combine(lanes[j], term(i + j));
      }
      result = Collapse(lanes, combine);
    }
    for (; i < to; ++i) result = combine(result, term(i));
    return result;
  });
}

template <typename Term>
double SumOver(std::size_t from, std::size_t to, Term term) {
  return Reduce(from, to, 0, term, [](double a, double b) { return a + b; });
}

// The largest of `least` and the terms.
template <typename Term>
double LargestOver(std::size_t from, std::size_t to, double least, Term term) {
  return Reduce(from, to, least, term, [](double a, double b) { return Larger(a, b); });
}

}  // namespace breakwatch
