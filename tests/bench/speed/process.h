#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "daemon/client/control_client.h"

// The other processes of a benchmark. All listen on loopback only.

namespace breakwatch::bench {

using Clock = std::chrono::steady_clock;
using Words = std::vector<std::string>;

inline double SecondsSince(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

// A new folder beside the program, so on a real disk, for as long as this lives.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  ~Scratch() { std::filesystem::remove_all(path_); }

  std::string operator/(const std::string& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

// A child, which is killed when this goes.
class Process {
 public:
  explicit Process(const Words& command);
  Process(const Process&) = delete;
  ~Process();

  // Waits until the child has printed `before`, and returns the word after it.
  std::string AwaitWord(const std::string& before) const;
  double ResidentBytes() const;
  double CpuSeconds() const;

 private:
  Scratch scratch_;
  int id_ = 0;
};

std::filesystem::path OwnPath();
bool Installed(const std::string& program);

class Daemon {
 public:
  // `settings` are given to --set.
  explicit Daemon(const Words& settings);

  // Waits until it has had so many observations in all, and their events are out.
  void AwaitSettled(std::uint64_t observations);

  Process process;
  ControlClient control;
  v1::Endpoints endpoints;
};

}  // namespace breakwatch::bench
