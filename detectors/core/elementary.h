#pragma once

#include <bit>
#include <cstdint>
#include <numbers>

// Elementary functions without branches, calls or tables, so that loops over them vectorise. Being
// made of exactly rounded operations, they give the same bits on every processor.

namespace breakwatch {

// std::max and std::min by value, which compilers turn into one instruction more reliably.
constexpr double Larger(double a, double b) { return a < b ? b : a; }
constexpr double Smaller(double a, double b) { return b < a ? b : a; }

// Adding this rounds a number below 2^51 to a whole one, and leaves that in the sum's low bits.
inline constexpr double kRounder = 0x1.8p52;

// A whole number below 2^52. Before AVX-512 there is no vector instruction for the plain cast.
constexpr double AsDouble(std::uint64_t whole) {
  return std::bit_cast<double>(whole | std::bit_cast<std::uint64_t>(0x1p52)) - 0x1p52;
}

// The natural logarithm of a positive normal number, with a relative error below 1e-15.
[[gnu::always_inline]] inline double Log(double x) {
  // x = 2^k m, with m between sqrt(1/2) and sqrt(2).
  constexpr auto kOne = std::bit_cast<std::uint64_t>(1.0);
  constexpr auto kLeast = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  const auto bits = std::bit_cast<std::uint64_t>(x);
  const std::uint64_t biased = (bits + (kOne - kLeast)) >> 52U;
  const auto m = std::bit_cast<double>(bits - (biased << 52U) + kOne);
  const double k = AsDouble(biased) - 1023;

  // log m = 2 artanh s (Abramowitz and Stegun, 4.1.27).
  const double s = (m - 1) / (m + 1);
  const double s2 = s * s;
  const double s4 = s2 * s2;
  const double even = 2 + s4 * (2. / 5 + s4 * (2. / 9 + s4 * (2. / 13 + s4 * (2. / 17))));
  const double odd = 2. / 3 + s4 * (2. / 7 + s4 * (2. / 11 + s4 * (2. / 15 + s4 * (2. / 19))));
  return k * std::numbers::ln2 + s * (even + s2 * odd);
}

// For |x| up to 700, with a relative error below 1e-12.
[[gnu::always_inline]] constexpr double Exp(double x) {
  // x = k log 2 + r.
  const double shifted = x * std::numbers::log2e + kRounder;
  const double r = x - (shifted - kRounder) * std::numbers::ln2;
  const std::uint64_t exponent = std::bit_cast<std::uint64_t>(shifted) << 52U;

  const double r2 = r * r;
  const double r4 = r2 * r2;
  const double cosh = 1 + r2 * (1. / 2) +
                      r4 * (1. / 24 + r2 * (1. / 720) + r4 * (1. / 40320 + r2 * (1. / 3628800)));
  const double sinh =
      r * (1 + r2 * (1. / 6) + r4 * (1. / 120 + r2 * (1. / 5040) + r4 * (1. / 362880)));
  return std::bit_cast<double>(std::bit_cast<std::uint64_t>(cosh + sinh) + exponent);
}

}  // namespace breakwatch
