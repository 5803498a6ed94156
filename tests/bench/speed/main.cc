// The speed benchmark: `speed [SECTION]... [FOLDER]`. docs/speed.md says what each figure means.

#include <algorithm>

#include "tests/bench/speed/sections.h"

namespace {

using namespace breakwatch::bench;

void Micro() {
  if (std::system(fmt::format("'{}'", (OwnPath().parent_path() / "micro").string()).c_str()) != 0) {
    throw std::runtime_error("the micro-benchmarks failed");
  }
}

}  // namespace

int main(int argc, char** argv) try {
  Words wanted(argv + 1, argv + argc);
  if (wanted == Words{"--bare-loop"}) ServeBareLoop();
  if (wanted == Words{"--bare-echo"}) ServeBareEcho();
  std::string folder;
  if (!wanted.empty() && std::filesystem::is_directory(wanted.back())) {
    folder = wanted.back();
    wanted.pop_back();
  }
  const std::vector<std::pair<std::string, std::function<void()>>> sections{
      {"real", [&] { Real(folder); }},
      {"prometheus", [&] { AgainstPrometheus(folder); }},
      {"streams", [&] { Streams(folder); }},
      {"throughput", Throughput},
      {"latency", Latency},
      {"storm", Storm},
      {"scale", Scale},
      {"restart", Restart},
      {"forgetting", Forgetting},
      {"million", Million},
      {"soak", Soak},
      {"cluster", ClusterThroughput},
      {"r", AgainstR},
      {"micro", Micro}};
  Words names;
  for (const auto& [name, run] : sections) names.push_back(name);
  for (const std::string& name : wanted) {
    if (std::ranges::count(names, name) > 0) continue;
    fmt::print(stderr, "The sections are {}.\n", fmt::join(names, ", "));
    return 2;
  }
  for (const auto& [name, run] : sections) {
    if (!wanted.empty() && std::ranges::count(wanted, name) == 0) continue;
    fmt::print("{}\n", name);
    std::fflush(stdout);
    run();
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
