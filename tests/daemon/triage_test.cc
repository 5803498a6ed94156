#include "daemon/sinks/triage.h"

#include <algorithm>
#include <numeric>
#include <set>
#include <vector>

#include "detectors/core/random.h"
#include "tests/catch.h"

namespace breakwatch::testing {
namespace {

TEST_CASE("Triage gives up only bad items, whatever the receiver refused at first") {
  Random random(GENERATE(range(1, 41)));
  const std::size_t most = GENERATE(1, 500);
  const std::size_t outage = random() % 100;
  std::vector<int> waiting(60);
  std::iota(waiting.begin(), waiting.end(), 0);
  std::set<int> bad;
  for (int item = 0; item < 59; ++item) {
    if (random.Uniform() < (bad.contains(item - 1) ? 0.7 : 0.1)) bad.insert(item);
  }
  Triage triage;
  std::set<int> given_up;
  for (std::size_t post = 0; post < 1000 && !waiting.empty(); ++post) {
    const Portion portion = triage.Next(waiting.size());
    const auto first = waiting.begin() + static_cast<std::ptrdiff_t>(portion.first);
    const std::size_t count = std::min({portion.most_items, most, waiting.size() - portion.first});
    const auto end = first + static_cast<std::ptrdiff_t>(count);
    if (post >= outage && std::none_of(first, end, [&](int item) { return bad.contains(item); })) {
      triage.Taken(count);
    } else if (triage.Refused(count, count, false) == Triage::Step::kGiveUp) {
      given_up.insert(first, end);
    } else {
      continue;
    }
    waiting.erase(first, end);
  }
  // A bad item that is left last waits for a later one.
  given_up.insert(waiting.begin(), waiting.end());
  CHECK(given_up == bad);
}

}  // namespace
}  // namespace breakwatch::testing
