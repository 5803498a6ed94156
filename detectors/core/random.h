#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

namespace breakwatch {

// SplitMix64 (Steele, Lea and Flood, 2014). One word of state suits a generator per series, and
// unlike the standard library's distributions it gives the same draws on every platform.
class Random {
 public:
  using result_type = std::uint64_t;

  explicit Random(std::uint64_t seed = 0) : state_(seed) {}

  // The standard's generator interface.
  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }
  result_type operator()() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31U);
  }

  // Makes all later draws depend on `salt`.
  void Stir(std::uint64_t salt) { state_ = (*this)() + salt; }

  // Strictly between 0 and 1.
  double Uniform() { return ToUniform((*this)()); }
  static double ToUniform(result_type bits) {
    return (static_cast<double>(bits >> 12U) + 0.5) * 0x1p-52;
  }

  double Normal();

  // Gaussian white noise, and the driftless random walk with such steps.
  std::vector<double> Noise(std::size_t length);
  std::vector<double> Walk(std::size_t length);

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(state_);
  }

 private:
  std::uint64_t state_;
};

}  // namespace breakwatch
