#pragma once

#include <fmt/format.h>

#include <atomic>
#include <cstdint>
#include <string>
#include <thread>
#include <vector>

#include "detectors/core/random.h"

namespace breakwatch::bench {

// Prints Markdown tables and remembers whether every target was met.
class Report {
 public:
  // Each seed gives other series; the documented figures use 1.
  explicit Report(std::uint64_t seed) : seed_(seed) {}

  static void Table(const std::string& title, const std::vector<std::string>& columns) {
    fmt::print("\n{}\n\n", title);
    Row(columns);
    Row(std::vector<std::string>(columns.size(), "---"));
  }
  static void Row(const std::vector<std::string>& cells) {
    fmt::print("| {} |\n", fmt::join(cells, " | "));
    std::fflush(stdout);
  }

  // The figure, marked if it misses its target.
  std::string Check(const std::string& figure, bool met) {
    missed_ = missed_ || !met;
    return met ? figure : figure + " **missed**";
  }
  bool missed() const { return missed_; }

  // trial(random) for `count` independent generators, on every core.
  template <typename Trial>
  auto Repeat(std::size_t count, Trial trial) {
    std::vector<std::invoke_result_t<Trial, Random&>> results(count);
    Random seeds(seed_ * 1000003 + ++experiments_);
    const std::uint64_t base = seeds();
    std::atomic<std::size_t> next = 0;
    std::vector<std::jthread> workers(std::max(1U, std::thread::hardware_concurrency()));
    for (std::jthread& worker : workers) {
      worker = std::jthread([&] {
        for (std::size_t i = next++; i < count; i = next++) {
          Random random(Random(base + i)());
          results[i] = trial(random);
        }
      });
    }
    workers.clear();
    return results;
  }

 private:
  std::uint64_t seed_;
  std::uint64_t experiments_ = 0;
  bool missed_ = false;
};

// The sections of the accuracy benchmark.
void FalseAlarms(Report& report);
void RareAlarms(Report& report);
void Budgets(Report& report);
void Delays(Report& report);
void Shapes(Report& report);
void Groups(Report& report);
void Sizes(Report& report);
void Verdicts(Report& report);
void UnitRootTables(Report& report);

}  // namespace breakwatch::bench
