#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "daemon/tables/held_table.h"

namespace breakwatch {

// What one fetch brings. Times are in milliseconds since 1970.
struct Harvest {
  HeldTable table;
  std::size_t history = 0;            // So many of the first rows are only to be learnt from.
  std::optional<std::size_t> series;  // Nothing if the reply says that all is as before.
  std::string bookmark;               // Where to go on, once the rows are stored.
  std::string state = "live";
  std::int64_t through = 0;
};

struct FetchError : std::runtime_error {
  explicit FetchError(const std::string& why, std::int64_t seconds = 0)
      : std::runtime_error(why), retry_after(seconds) {}

  std::int64_t retry_after;
};

// One kind of source. It is used by one thread at a time, except for Cancel.
class Fetcher {
 public:
  virtual ~Fetcher() = default;

  // Before the first fetch, if the source has run before.
  virtual void Resume(std::string_view bookmark) = 0;

  // Whether there is something to fetch.
  virtual bool Due(std::int64_t now) const = 0;

  // Blocks. If it throws, the next call asks for the same again.
  virtual Harvest Fetch(std::int64_t now) = 0;

  // Makes this and every later fetch give up.
  virtual void Cancel() = 0;
};

// No duration is taken to be longer than a century.
inline std::int64_t Milliseconds(double seconds) {
  return std::llround(1000 * std::min(seconds, 3e9));
}

inline std::int64_t UnixMilliseconds() {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return std::chrono::duration_cast<std::chrono::milliseconds>(now).count();
}

}  // namespace breakwatch
