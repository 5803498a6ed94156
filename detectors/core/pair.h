#pragma once

#include <array>

namespace breakwatch {

// Two numbers that go through the same arithmetic, such as the sides of a two-sided chart. Every
// 64-bit processor does that with one instruction, and compares them without a branch.
using Pair [[gnu::vector_size(16)]] = double;

inline Pair Larger(Pair a, Pair b) { return a > b ? a : b; }

// How a Pair is kept in an object: it can be stored, and asks for no special alignment.
using Sides = std::array<double, 2>;

inline Pair PairOf(const Sides& sides) { return Pair{sides[0], sides[1]}; }
inline Sides SidesOf(Pair pair) { return {pair[0], pair[1]}; }

}  // namespace breakwatch
