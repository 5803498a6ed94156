// The accuracy benchmark: prints the tables of docs/accuracy.md, and exits 1 if a target is missed.
//
//   accuracy [SECTION]... [SEED]

#include <algorithm>
#include <array>

#include "base/text.h"
#include "tests/bench/report.h"

int main(int argc, char** argv) {
  using namespace breakwatch::bench;
  struct Section {
    std::string_view name;
    void (*run)(Report&);
  };
  constexpr auto kSections = std::to_array<Section>({{"false-alarms", FalseAlarms},
                                                     {"rare-alarms", RareAlarms},
                                                     {"budgets", Budgets},
                                                     {"delays", Delays},
                                                     {"shapes", Shapes},
                                                     {"groups", Groups},
                                                     {"sizes", Sizes},
                                                     {"verdicts", Verdicts},
                                                     {"unit-root-tables", UnitRootTables}});
  std::uint64_t seed = 1;
  std::vector<Section> chosen;
  for (const std::string_view argument : std::vector<std::string_view>(argv + 1, argv + argc)) {
    const auto* section =
        std::find_if(kSections.begin(), kSections.end(),
                     [&](const Section& known) { return known.name == argument; });
    if (section != kSections.end()) {
      chosen.push_back(*section);
    } else if (const auto number = breakwatch::ParseNumber(argument)) {
      seed = static_cast<std::uint64_t>(*number);
    } else {
      std::fputs("usage: accuracy [SECTION]... [SEED], where a section is one of:\n", stderr);
      for (const Section& known : kSections) std::fprintf(stderr, "  %s\n", known.name.data());
      return 2;
    }
  }
  if (chosen.empty()) chosen.assign(kSections.begin(), kSections.end());
  bool missed = false;
  for (const Section& section : chosen) {
    Report report(seed);
    section.run(report);
    missed = missed || report.missed();
  }
  return missed ? 1 : 0;
}
