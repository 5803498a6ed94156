#pragma once

#include <cstddef>
#include <map>
#include <mutex>

namespace breakwatch {

// A bounded, thread-safe cache of a pure function. Since the function is pure, what the cache
// happens to hold never shows in a result.
template <typename Key, typename Value>
class Memo {
 public:
  explicit Memo(std::size_t capacity) : capacity_(capacity) {}

  template <typename Compute>
  Value Get(const Key& key, Compute compute) {
    {
      const std::scoped_lock lock(mutex_);
      if (const auto found = values_.find(key); found != values_.end()) return found->second;
    }
    Value value = compute();  // Unlocked: a long simulation must not hold up other keys.
    const std::scoped_lock lock(mutex_);
    if (values_.size() >= capacity_) values_.clear();
    values_.emplace(key, value);
    return value;
  }

 private:
  std::size_t capacity_;
  std::mutex mutex_;
  std::map<Key, Value> values_;
};

}  // namespace breakwatch
