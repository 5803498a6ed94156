#pragma once

#include <fmt/format.h>

#include "tests/bench/speed/load.h"
#include "tests/support/habitual.h"

namespace breakwatch::bench {

// Rounds after which a series has a full history at the defaults.
inline constexpr int kWarmRounds = 600;

// What the daemon is measured against. Each runs in a child, and never returns.
[[noreturn]] void ServeBareLoop();
[[noreturn]] void ServeBareEcho();

// The series in a folder and below it, or without one generated series. Each has kRealLength values
// or more. The frames hold a stretch of that length for each of kRealSeries, a round in each.
inline constexpr std::size_t kRealSeries = 1000;
inline constexpr std::size_t kRealLength = 3000;
std::vector<testing::Stamped> RealSeries(const std::string& folder);
std::vector<std::string> RealFrames(const std::string& folder);

void Real(const std::string& folder);
void AgainstPrometheus(const std::string& folder);
void Streams(const std::string& folder);
void Forgetting();
void Restart();
void Throughput();
void Latency();
void Storm();
void Scale();
void Million();
void Soak();
void AgainstR();
void ClusterThroughput();

inline void Report(std::string_view what, const std::string& figure) {
  fmt::print("  {:<62}{}\n", what, figure);
  std::fflush(stdout);
}

inline std::string Millions(double rate) { return fmt::format("{:.2f} million/s", rate / 1e6); }

inline std::string ShareOf(double rate, double whole, std::string_view name) {
  return fmt::format("{}, {:.0f}% of {}", Millions(rate), 100 * rate / whole, name);
}

}  // namespace breakwatch::bench
