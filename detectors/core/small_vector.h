#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>
#include <span>
#include <utility>

#include "detectors/core/prefetch.h"

namespace breakwatch {

// A run of numbers whose length is set once. Up to kInline of them lie in the object itself, so
// that the usual small model costs no allocation and no further cache miss.
template <std::size_t kInline>
class SmallVector {
 public:
  SmallVector() = default;
  // All zero.
  explicit SmallVector(std::size_t size) : size_(size) {
    if (spilled()) storage_.heap = new double[size]();
  }
  SmallVector(const SmallVector& other) : SmallVector(other.size_) {
    std::copy(other.begin(), other.end(), begin());
  }
  SmallVector(SmallVector&& other) noexcept
      : size_(std::exchange(other.size_, 0)), storage_(other.storage_) {}
  SmallVector& operator=(SmallVector other) noexcept {
    std::swap(size_, other.size_);
    std::swap(storage_, other.storage_);
    return *this;
  }
  ~SmallVector() {
    if (spilled()) delete[] storage_.heap;
  }

  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  double* data() { return spilled() ? storage_.heap : storage_.local.data(); }
  const double* data() const { return spilled() ? storage_.heap : storage_.local.data(); }
  double* begin() { return data(); }
  double* end() { return data() + size_; }
  const double* begin() const { return data(); }
  const double* end() const { return data() + size_; }
  double& operator[](std::size_t i) { return data()[i]; }
  double operator[](std::size_t i) const { return data()[i]; }

  // For a caller that knows the size when compiling, and so where the numbers lie. With
  // std::dynamic_extent it is found out as usual.
  template <std::size_t kSize>
  std::span<double, kSize> Fixed() {
    assert(kSize == std::dynamic_extent || kSize == size_);
    if constexpr (kSize == std::dynamic_extent) return {data(), size_};
    return std::span<double, kSize>(kSize > kInline ? storage_.heap : storage_.local.data(), kSize);
  }
  template <std::size_t kSize>
  std::span<const double, kSize> Fixed() const {
    return const_cast<SmallVector&>(*this).Fixed<kSize>();
  }

  // Asks for the numbers that lie outside the object, if any do.
  void PrefetchSpilled() const {
    if (spilled()) PrefetchBytes(storage_.heap, size_ * sizeof(double));
  }
  void PrefetchSpilled(std::size_t i) const {
    if (spilled()) PrefetchLine(storage_.heap + i);
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    if constexpr (Archive::kReads) {
      *this = SmallVector(archive.Length(sizeof(double)));
    } else {
      archive(size_);
    }
    for (double& value : *this) archive(value);
  }

 private:
  union Storage {
    std::array<double, kInline> local;
    double* heap;
  };

  bool spilled() const { return size_ > kInline; }

  std::size_t size_ = 0;
  Storage storage_{};
};

}  // namespace breakwatch
