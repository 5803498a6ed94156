#include "config/pattern_index.h"

#include "base/text.h"
#include "detectors/core/random.h"
#include "tests/catch.h"

namespace breakwatch {
namespace {

std::string RandomWord(Random& random) {
  constexpr std::string_view kLetters = "aaabbb*?[]\\";
  std::string word(1 + random() % 3, ' ');
  for (char& letter : word) letter = kLetters[random() % kLetters.size()];
  return word;
}

TEST_CASE("An index of patterns finds the one that trying each in turn would") {
  Random random(1);
  for (int trial = 0; trial < 300; ++trial) {
    PatternIndex index;
    std::vector<std::string> patterns(trial % 20);
    for (std::string& pattern : patterns) index.Add(Selector::Glob(pattern = RandomWord(random)));
    for (int i = 0; i < 30; ++i) {
      const std::string name = RandomWord(random);
      std::size_t first = 0;
      while (first < patterns.size() && !MatchesGlob(patterns[first], name)) ++first;
      CAPTURE(patterns, name);
      REQUIRE(index.FirstMatch(name).value_or(patterns.size()) == first);
    }
  }
}

}  // namespace
}  // namespace breakwatch
