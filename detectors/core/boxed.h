#pragma once

#include <memory>
#include <utility>

namespace breakwatch {

// An optional value that is kept on the heap, so that state which is seldom used does not spread
// out the state that is. Copies are deep.
template <typename Value>
class Boxed {
 public:
  Boxed() = default;
  explicit Boxed(Value value) : value_(std::make_unique<Value>(std::move(value))) {}
  Boxed(const Boxed& other) : value_(other ? std::make_unique<Value>(*other) : nullptr) {}
  Boxed(Boxed&&) noexcept = default;
  Boxed& operator=(Boxed other) noexcept {
    value_ = std::move(other.value_);
    return *this;
  }
  ~Boxed() = default;

  explicit operator bool() const { return value_ != nullptr; }
  Value& operator*() { return *value_; }
  const Value& operator*() const { return *value_; }
  Value* operator->() { return value_.get(); }
  const Value* operator->() const { return value_.get(); }

  template <typename Archive>
  void Persist(Archive& archive) {
    bool present = value_ != nullptr;
    archive(present);
    if constexpr (Archive::kReads) value_ = present ? std::make_unique<Value>() : nullptr;
    if (present) archive(*value_);
  }

 private:
  std::unique_ptr<Value> value_;
};

}  // namespace breakwatch
