#pragma once

#include <chrono>
#include <cstdint>
#include <string>

namespace breakwatch {

// Logs bad input without letting a producer that sends nothing else fill the disk.
class ThrottledLog {
 public:
  void Warn(const std::string& message);

  // Says how many warnings were left out since the last call.
  void Flush();

 private:
  std::chrono::steady_clock::time_point window_start_;
  int logged_ = 0;
  std::uint64_t skipped_ = 0;
};

// The daemon's log goes to standard error.
void LogInfo(const std::string& message);
void LogWarning(const std::string& message);
void LogError(const std::string& message);
void LogWarningsOnly();

}  // namespace breakwatch
