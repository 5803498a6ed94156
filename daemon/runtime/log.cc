#include "daemon/runtime/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

namespace breakwatch {
namespace {

constexpr std::chrono::seconds kWindow{10};
constexpr int kWarningsPerWindow = 50;

spdlog::logger& Log() {
  static spdlog::logger logger = [] {
    spdlog::logger made("breakwatch", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    made.set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l: %v", spdlog::pattern_time_type::utc);
    return made;
  }();
  return logger;
}

}  // namespace

void LogInfo(const std::string& message) { Log().info(message); }
void LogWarning(const std::string& message) { Log().warn(message); }
void LogError(const std::string& message) { Log().error(message); }
void LogWarningsOnly() { Log().set_level(spdlog::level::warn); }

void ThrottledLog::Warn(const std::string& message) {
  if (const auto now = std::chrono::steady_clock::now(); now - window_start_ > kWindow) {
    Flush();
    window_start_ = now;
    logged_ = 0;
  }
  if (logged_ < kWarningsPerWindow) {
    ++logged_;
    LogWarning(message);
  } else {
    ++skipped_;
  }
}

void ThrottledLog::Flush() {
  if (skipped_ > 0) Log().warn("{} more problems with input were counted but not logged", skipped_);
  skipped_ = 0;
}

}  // namespace breakwatch
