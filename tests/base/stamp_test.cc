#include "base/stamp.h"

#include "base/text.h"
#include "detectors/core/random.h"
#include "tests/catch.h"

namespace breakwatch::testing {
namespace {

Stamp Parsed(const char* text) { return ParseStamp(text).value(); }

TEST_CASE("Times print in their own calendar") {
  const auto [written, printed] = GENERATE(table<const char*, const char*>(
      {{"1899", "1899"},
       {"-5", "-5"},
       {"1980-Q4", "1980-Q4"},
       {"1980Q4", "1980-Q4"},
       {"1983-02", "1983-02"},
       {"1983M02", "1983-02"},
       {"2024-02-29", "2024-02-29"},
       {"2022-04-14 09:30", "2022-04-14T09:30:00Z"},
       {"2022-04-14T01:30:00+02:00", "2022-04-13T23:30:00Z"},
       {"1969-12-31T23:59:59.25-0130", "1970-01-01T01:29:59.250Z"},
       {"1969-12-31T23:59:59.123456789Z", "1969-12-31T23:59:59.123456Z"}}));
  CHECK(FormatStamp(Parsed(written)) == printed);
}

TEST_CASE("Instants count microseconds from 1970, and survive printing") {
  CHECK(Parsed("2001-09-09T01:46:40Z").ticks == 1'000'000'000'000'000);
  Random random(1);
  for (int i = 0; i < 2000; ++i) {
    const Stamp stamp = StampOfMicros(std::llround((random.Uniform() - 0.2) * 3e17)).value();
    REQUIRE(ParseStamp(FormatStamp(stamp)) == stamp);
  }
}

TEST_CASE("Malformed times are refused") {
  const char* text =
      GENERATE("", "Q1", "2020-Q5", "2020-13", "2023-02-29", "2020-1", "1.5", "2020-03-01T25:00",
               "2020-03-01T10:00+", "2020-03x", "99999999999999999999");
  CHECK_FALSE(ParseStamp(text));
}

TEST_CASE("A period covers its ends whole, in any calendar") {
  const Period spring = ParsePeriod("2020-03..2020-Q2").value();
  CHECK(spring.Contains(Parsed("2020-03-01")));
  CHECK(spring.Contains(Parsed("2020-06-30T23:59:59Z")));
  CHECK(spring.Contains(Parsed("2020-Q1")));
  CHECK_FALSE(spring.Contains(Parsed("2020-02")));
  CHECK_FALSE(spring.Contains(Parsed("2020-07-01")));
  CHECK(ParsePeriod("1930..1939").value().Contains(Parsed("1939-12")));
}

TEST_CASE("Quoted text cannot carry escapes or line ends") {
  CHECK(Quoted("é\x1b[2J\n\xff\xc2\x9b") == R"('é\x1b[2J\x0a\xff\xc2\x9b')");
}

}  // namespace
}  // namespace breakwatch::testing
