#include <fmt/format.h>

#include "daemon/tables/table_reader.h"
#include "tests/catch.h"

namespace breakwatch::testing {
namespace {

// What was read, and each problem, joined by " | ".
std::string Read(std::string_view text, const std::vector<std::string>& columns = {}) {
  LineReader lines("t.csv", text);
  std::vector<std::string> seen;
  const auto note = [&](const Observation& o, std::size_t /*line*/) {
    seen.push_back(fmt::format("{} {} {}", o.series, o.stamp ? FormatStamp(*o.stamp) : "-",
                               o.value ? fmt::format("{}", *o.value) : "missing"));
  };
  ReadTable(lines, columns, {note, [&](const std::string& problem) { seen.push_back(problem); }});
  return fmt::format("{}", fmt::join(seen, " | "));
}

TEST_CASE("Wide and long tables read alike, however they were saved") {
  const char* text =
      GENERATE("time,a,b\n2020-01,1.5,NA\n2020-02,-2,3e2\n",
               "\xEF\xBB\xBF\"time\",\"a\",\"b\"\r\n2020-01, 1.5,\r\n,,\r\n\"2020-02\",-2,+300",
               "\ntime;a;b;\r2020-01;1.5;.;\r2020-02;-2;300;\r",
               "t\ta\tb\n2020-01\t1.5\t\n2020-02\t-2\t300\n\n",
               "series,time,value\na,2020-01,1.5\nb,2020-01,\na,2020-02,-2\nb,2020-02,300\n",
               "Value,Time,Series\n1.5,2020-01,a\n,2020-01,b\n-2,2020-02,a\n300,2020-02,b\n");
  CHECK(Read(text) == "a 2020-01 1.5 | b 2020-01 missing | a 2020-02 -2 | b 2020-02 300");
  CHECK(Read(text, {"b"}) == "b 2020-01 missing | b 2020-02 300");
  CHECK_THROWS_WITH(Read(text, {"B"}), "t.csv has no series 'B'; did you mean 'b'?");
}

TEST_CASE("A lone column is a series without times") {
  CHECK(Read("\"a, \"\"b\"\"\"\n1\n2\n") == "a, \"b\" - 1 | a, \"b\" - 2");
  CHECK(CsvField("a, \"b\"") == "\"a, \"\"b\"\"\"");
}

TEST_CASE("A bad cell or row is reported by line, and the rest is read") {
  CHECK(Read("t,a,b\n1,x,2\n2,1\n3,4,5\n") ==
        "t.csv:2: 'x' of series 'a' is not a number like -1234.5 | b 1 2 | "
        "t.csv:3: the row has 2 fields, but the header has 3 | a 3 4 | b 3 5");
  CHECK_THAT(Read("t,a\nmay,1\n"), Says("t.csv:2: the time 'may' is not like"));
}

TEST_CASE("What is no table is refused with the cause") {
  CHECK_THROWS_WITH(Read(""), Says("nothing in it"));
  CHECK_THROWS_WITH(Read("1871,1120\n"), Says("t.csv:1: this looks like data"));
  CHECK_THROWS_WITH(Read("t,a,a\n"), Says("two columns are named 'a'"));
  CHECK_THROWS_WITH(Read("\xFF\xFEt,a\n"), Says("not UTF-8"));
}

}  // namespace
}  // namespace breakwatch::testing
