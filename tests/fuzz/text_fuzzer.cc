// The small languages: selectors, searches, formulas, calendars and Prometheus' answers. Each may
// refuse a text, but only with the exception that it promises.

#include <cstdint>

#include "config/formula.h"
#include "config/icalendar.h"
#include "daemon/messages/search.h"
#include "daemon/tables/query_result.h"

namespace {

template <typename Refusal, typename Read>
void Try(Read read) try {
  read();
} catch (const Refusal&) {
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace breakwatch;
  const std::string text(reinterpret_cast<const char*>(data), size);
  const std::string name = R"(up{job="shop",pod="a"})";
  Search(text).Matches(name);
  Try<std::invalid_argument>([&] { Selector::GlobOrParse(text).Matches(name); });
  Try<std::invalid_argument>([&] { Selector::Parse(text).Matches(name); });
  Try<std::invalid_argument>([&] { Formula(text).Evaluate([](std::size_t) { return 2.0; }); });
  Try<std::invalid_argument>([&] { DaysOfCalendar(text, "file"); });
  Try<std::runtime_error>([&] { ParseQueryResult(text, "", 256); });
  QueryError(text);
  return 0;
}
