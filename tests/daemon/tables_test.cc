#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <random>

#include "daemon/tables/spool.h"
#include "daemon/tables/table_reader.h"
#include "tests/catch.h"

namespace breakwatch::testing {
namespace {

using namespace std::string_view_literals;
using Flags = std::vector<std::pair<std::string, std::string>>;

TableOptions OptionsOf(const Flags& flags) {
  TableOptions options;
  for (const auto& [name, value] : flags) {
    for (const TableFlag& flag : TableFlags()) {
      if (flag.name == name) flag.set(value, options);
    }
  }
  return options;
}

// What was read and each problem, joined by " | ", and the notes.
struct Reading {
  void From(LineReader& lines, const std::vector<std::string>& columns = {},
            const Flags& flags = {}) {
    const auto show = [&](const Observation& o, std::size_t /*line*/) {
      seen.push_back(fmt::format("{} {} {}", o.series, o.stamp ? FormatStamp(*o.stamp) : "-",
                                 o.value ? fmt::format("{}", *o.value) : "missing"));
    };
    ReadTable(lines, columns,
              {show, [&](const std::string& problem) { seen.push_back(problem); },
               [&](const std::string& note) { notes += note + "\n"; }},
              OptionsOf(flags));
  }
  std::string Text() const { return fmt::format("{}", fmt::join(seen, " | ")); }

  std::vector<std::string> seen;
  std::string notes;
};

Reading ReadingOf(std::string_view text, const std::vector<std::string>& columns = {},
                  const Flags& flags = {}) {
  LineReader lines("t.csv", text);
  Reading reading;
  reading.From(lines, columns, flags);
  return reading;
}

std::string Read(std::string_view text, const std::vector<std::string>& columns = {}) {
  return ReadingOf(text, columns).Text();
}

std::string ReadWith(const std::string& flag, const std::string& value, std::string_view text) {
  return ReadingOf(text, {}, {{flag, value}}).Text();
}

// Writes a piece to a pipe whenever the reader waits, and tells what had been delivered by then.
std::vector<std::string> ReadLive(const std::vector<std::string>& pieces) {
  std::array<int, 2> ends{};
  REQUIRE(pipe(ends.data()) == 0);
  Reading reading;
  std::vector<std::string> delivered;
  std::size_t next = 0;
  const auto on_idle = [&] {
    if (next > 0) delivered.push_back(reading.Text());
    if (next == pieces.size()) return false;
    const std::string& piece = pieces[next++];
    return write(ends[1], piece.data(), piece.size()) > 0;
  };
  LineReader lines(fmt::format("/dev/fd/{}", ends[0]), {.on_idle = on_idle});
  reading.From(lines);
  for (const int end : ends) close(end);
  return delivered;
}

// More rows than the reader judges a table by.
constexpr int kManyRows = 25'000;

template <typename MakeRow>
std::string ManyRows(MakeRow row) {
  std::string text;
  for (int i = 1; i <= kManyRows; ++i) text += row(i) + "\n";
  return text;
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
        "t.csv:2: 'x' of series 'a' is not a number like -1234.5 | "
        "t.csv:3: the row has 2 fields, but the header has 3 | b 1 2 | a 3 4 | b 3 5");
  CHECK_THAT(Read("t,a\nmay,1\n"), Says("t.csv:2: the time 'may' is not like"));
}

TEST_CASE("What is no table is refused with the cause") {
  CHECK_THROWS_WITH(Read(""), Says("nothing in it"));
  CHECK_THROWS_WITH(Read("2019,2020\n1,2\n"), Says("t.csv:1: this may be data or names"));
  CHECK_THROWS_WITH(Read("t,a,a\n"), Says("two columns are named 'a'"));
  CHECK_THROWS_WITH(Read("PK\x03\x04zip"), Says("cannot be unpacked"));
  CHECK_THROWS_WITH(Read("<!DOCTYPE html>\n"), Says("web page"));
  CHECK_THROWS_WITH(Read("[\n{\n\"a\": 1\n"), Says("one on each line"));
  CHECK_THROWS_WITH(Read(std::string(1'000'001, ',') + "a\n"), Says("limit of 1000000 columns"));
}

TEST_CASE("Encodings are recognised or given") {
  CHECK(Read("\xFF\xFEt\0\t\0\xE9\0\n\0\x31\0\t\0\x32\0"sv) == "é 1 2");
  CHECK(Read("\0t\0,\0\xE9\0\n\0\x31\0,\0\x32"sv) == "é 1 2");
  CHECK(Read("t,\x80\n1,2\n") == "€ 1 2");
  CHECK_THAT(ReadingOf("t,\x80\n1,2\n").notes, Says("--encoding"));
  CHECK(ReadWith("encoding", "windows-1251", "t,\xC6\n1,2\n") == "Ж 1 2");
}

TEST_CASE("Separators are found") {
  const char* text = GENERATE("sep=;\nt;a b\n1;2,5\n", "t|a b\n1|2.5\n", "t   \"a b\"\n 1  2.5\n",
                              "t,\"a\nb\"\n1,\"2,5\"\n", "# x, y, z\nt\ta b\n1\t2,5\n");
  CHECK(Read(text) == "a b 1 2.5");
  CHECK(Read("v\n1,5\n2,25\n") == "v - 1.5 | v - 2.25");
}

TEST_CASE("Numbers are read as people write them") {
  const auto [cell, value] = GENERATE(table<std::string, std::string>({{"1,234.5", "1234.5"},
                                                                       {"1.234,5", "1234.5"},
                                                                       {"1\u00A0234,5", "1234.5"},
                                                                       {"1'234.5", "1234.5"},
                                                                       {"12,34,567", "1234567"},
                                                                       {"\u22121,5", "-1.5"},
                                                                       {"($1.5)", "-1.5"},
                                                                       {"1,5-", "-1.5"},
                                                                       {"0.7%", "0.7"},
                                                                       {"1.2M", "1200000"},
                                                                       {"1,5E-3", "0.0015"},
                                                                       {"96.3 p", "96.3"},
                                                                       {"3.5(P)", "3.5"},
                                                                       {": c", "missing"},
                                                                       {"--", "missing"}}));
  CHECK(Read("t;a\n1;" + cell + "\n") == "a 1 " + value);
  for (const std::string bad : {"1,23,4", "12 34", "5 bn", "5 m", "1.2.3", "#DIV/0!"}) {
    CHECK_THAT(Read("t;a\n1;1.5\n2;" + bad + "\n"), Says("t.csv:3: '" + bad + "' of series"));
  }
}

TEST_CASE("The decimal mark is settled by other values, or left to the user") {
  CHECK(Read("t;a\n1;1.234\n2;1,5\n") == "a 1 1234 | a 2 1.5");
  CHECK(Read("t;a\n1;1,234\n2;1.5\n") == "a 1 1234 | a 2 1.5");
  CHECK(Read("t;a\n1;1.234\n") == "a 1 1.234");
  CHECK_THAT(ReadingOf("t;a\n1;1.234\n").notes, Says("--decimal comma"));
  CHECK_THROWS_WITH(Read("t;a\n1;987\n2;1.012\n"), Says("give --decimal"));
  CHECK_THROWS_WITH(Read("t\ta\n1\t1,234\n"), Says("give --decimal"));
  CHECK(ReadWith("decimal", "comma", "t;a\n1;1.012\n") == "a 1 1012");
  const std::string rows = ManyRows([](int i) { return fmt::format("{};1.234", i); });
  CHECK(ReadingOf("t;a\n" + rows + "99999;0,5\n").seen.front() == "a 1 1234");
}

TEST_CASE("Times are read in their usual spellings") {
  const auto [cell, time] = GENERATE(
      table<std::string, std::string>({{"2020Q1", "2020-Q1"},
                                       {"2020 Q1", "2020-Q1"},
                                       {"Q3 2020", "2020-Q3"},
                                       {"2020M01", "2020-01"},
                                       {"2022 JAN", "2022-01"},
                                       {"März 2020", "2020-03"},
                                       {"2020-S2", "2020-07"},
                                       {"2020-W01", "2019-12-30"},
                                       {"31.12.2020", "2020-12-31"},
                                       {"01.02.2020", "2020-02-01"},
                                       {"1/31/2020", "2020-01-31"},
                                       {"2020/1/2", "2020-01-02"},
                                       {"Jan 3, 2020", "2020-01-03"},
                                       {"03-Jan-59", "1959-01-03"},
                                       {"20200131", "2020-01-31"},
                                       {"1871.0", "1871"},
                                       {"1600000000", "2020-09-13T12:26:40Z"},
                                       {"1600000000500", "2020-09-13T12:26:40.500Z"},
                                       {"2020-01-01T10:00:00+05:30", "2020-01-01T04:30:00Z"},
                                       {"2020-01-01 10:00:00 UTC", "2020-01-01T10:00:00Z"},
                                       {"1/31/2020 12:05 AM", "2020-01-31T00:05:00Z"}}));
  CHECK(Read("t;a\n" + cell + ";1\n") == "a " + time + " 1");
}

TEST_CASE("Flags say what a time means") {
  CHECK(ReadWith("time-unit", "counter", "t,a\n1600000000,1\n") == "a 1600000000 1");
  CHECK(ReadWith("time-unit", "excel", "t,a\n43831,1\n") == "a 2020-01-01 1");
  CHECK(ReadWith("first-year", "1900", "t,a\n3-Jan-20,1\n") == "a 1920-01-03 1");
  CHECK(ReadWith("time-column", "none", "a,b\n1.5,2\n") == "a - 1.5 | b - 2");
  CHECK(ReadWith("time-column", "b", "a,b\n1,2\n") == "a 2 1");
  CHECK_THROWS_WITH(OptionsOf({{"date-order", "us"}}), Says("--date-order takes auto|dmy"));
  CHECK_THROWS_AS(OptionsOf({{"encoding", "none-such"}}), std::invalid_argument);
}

TEST_CASE("The order of day and month is settled by other dates, or left to the user") {
  CHECK(Read("t,a\n1/2/2020,1\n13/2/2020,2\n") == "a 2020-02-01 1 | a 2020-02-13 2");
  CHECK(Read("t,a\n11/1/2019,1\n12/1/2019,2\n1/1/2020,3\n") ==
        "a 2019-11-01 1 | a 2019-12-01 2 | a 2020-01-01 3");
  CHECK_THROWS_WITH(Read("t,a\n1/2/2020,1\n1/3/2020,2\n"), Says("give --date-order"));
  CHECK(ReadWith("date-order", "mdy", "t,a\n1/2/2020,1\n") == "a 2020-01-02 1");
}

TEST_CASE("A time may be anywhere, and in several columns") {
  const char* text = GENERATE("\"\",\"date\",\"a\"\n\"1\",2020-01-02,5\n", "a,when\n5,2020-01-02\n",
                              "\"date\" \"a\"\n\"1\" 2020-01-02 5\n", ",a\n2020-01-02,5\n",
                              "year,month,day,a\n2020,1,2,5\n");
  CHECK(Read(text) == "a 2020-01-02 5");
  CHECK(Read("Date;Time;a\n16/12/2006;17:24:00;4\n") == "a 2006-12-16T17:24:00Z 4");
}

TEST_CASE("Titles, descriptions and footers are skipped with a note") {
  const char* text =
      GENERATE("Report 2020\n\nt,a\n2020,1\n2021,2\n\nSource: us\n",
               "t,a\nTransform:,5\n2020,1\n2021,2\nTotal,3\n",
               "\"\";a;a_FLAGS\n\"\";Long name;\n\nDezimalstellen;4;\n2020;1;\n2021;2;p\n",
               "Title,Prices\nCDID,a\nRelease date,16-02-2022\nNotes,\n2020,1\n2021,2\n",
               "Source,us\nwhen,a\n,tonnes\n2020,1\n2021,2\n");
  CHECK(Read(text) == "a 2020 1 | a 2021 2");
  CHECK_THAT(ReadingOf(text).notes, Says("skipped"));
  CHECK(ReadWith("header-line", "2", "t,x\nt,a\nt,y\n1,2\n") == "a 1 2");
}

TEST_CASE("A bad row is never taken for a title or a footer") {
  CHECK_THAT(Read("t,a\noops,1\n2,2\n"), Says("t.csv:2: the time 'oops'"));
  CHECK_THAT(Read("t,a\n1,1\nTotal,1\n2,2\n"), Says("t.csv:3: the time 'Total'"));
  CHECK_THAT(Read("t,a\n1,1\noops,2\n"), Says("t.csv:3: the time 'oops'"));
  CHECK_THAT(Read("t,a\n2020-11,1\n2020-13,\n"), Says("t.csv:3: the time '2020-13'"));
  CHECK_THAT(Read("t,a\n1,1\n2\n"), Says("t.csv:3: the row has 1 fields"));
  CHECK_THAT(Read("t,a\n2020-01,1\n2020,2\n2020-03,3\n"), Says("t.csv:3: 2020 is a year"));
  CHECK(Read("t,a\n1,\"1\n2,\"2\"\n") == "t.csv:2: a quote is not closed | a 2 2");
}

TEST_CASE("Key columns name the series of a long table") {
  const char* sdmx =
      "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
      "X(1.0),04/04/24 11:00:00,Q,AT,2010-Q1,1.5,\nX(1.0),04/04/24 11:00:00,Q,BE,2010-Q1,2,p\n";
  CHECK(Read(sdmx) == "Q.AT 2010-Q1 1.5 | Q.BE 2010-Q1 2");
  CHECK(ReadWith("key-columns", "geo", sdmx) == "AT 2010-Q1 1.5 | BE 2010-Q1 2");
  CHECK_THROWS_WITH(Read(sdmx, {"BE"}), Says("did you mean 'Q.BE'?"));
  CHECK(Read("REF_AREA,Reference area,TIME_PERIOD,OBS_VALUE,UNIT_MULT\nAUS,Australia,2020,1,0\n") ==
        "AUS 2020 1");
  CHECK(Read("series_id\tyear\tperiod\tvalue\nX\t2020\tM12\t1\nX\t2020\tM13\t2\n") ==
        "X.monthly 2020-12 1 | X.annual 2020 2");
  CHECK(Read("t,ticker,o,c\n1,A,1,2\n1,B,3,4\n") == "A.o 1 1 | A.c 1 2 | B.o 1 3 | B.c 1 4");
  CHECK(Read("country,series,time,value\nAT,x,1,1\nBE,x,1,2\n") == "AT.x 1 1 | BE.x 1 2");
  CHECK(Read("t,a,remarks\n1,2,fine\n") == "a 1 2");
  CHECK(Read("t,country,a\n1,AT,2\n", {"a"}) == "a 1 2");
}

TEST_CASE("A key that shows only late does not merge series") {
  const std::string rows = ManyRows([](int i) { return fmt::format("{},1,x", i); });
  CHECK_THROWS_WITH(Read("t,a,kind\n" + rows + "1,2,y\n"), Says("--key-columns"));
}

TEST_CASE("Times may run across") {
  CHECK(Read("Data Source,X,\n\nCountry Name,Country Code,1960,1961,\nAruba,ABW,,2,\n") ==
        "ABW 1960 missing | ABW 1961 2");
  CHECK(Read("unit,geo\\TIME_PERIOD\t2020-Q2 \t2020-Q1 \nI15,AT\t96.3 p\t: \n") ==
        "I15.AT 2020-Q1 missing | I15.AT 2020-Q2 96.3");
  CHECK(Read("Year,Q1,Q2,Q3,Q4\n2020,1,2,3,4\n") ==
        "value 2020-Q1 1 | value 2020-Q2 2 | value 2020-Q3 3 | value 2020-Q4 4");
  CHECK(Read("t,2019,2020\n1,5,6\n") == "2019 1 5 | 2020 1 6");
}

TEST_CASE("JSON Lines are read like rows") {
  CHECK(Read("{\"time\":1,\"a\":1,\"m\":{\"b\":2.125}}\n{\"a\":NaN,\"time\":2}\n") ==
        "a 1 1 | m.b 1 2.125 | a 2 missing");
  CHECK(
      Read("{\"series\":\"x\",\"time\":\"1899\",\"value\":7}\n{\"series\":\"y\",\"value\":1}\n") ==
      "x 1899 7 | y - 1");
  CHECK_THAT(Read("{\"t\":1,\"a\":1}\n{\"t\":2,\n"), Says("t.csv:2: this is not a whole JSON"));
}

TEST_CASE("Series come out oldest first, and revisions in the order of the file") {
  CHECK(Read("t,a\n3,3\n2,2\n2,9\n1,1\n") == "a 1 1 | a 2 2 | a 2 9 | a 3 3");
  CHECK(Read("t,a\n1,1\n2,2\n1,9\n") == "a 1 1 | a 2 2 | a 1 9");
  CHECK(ReadWith("order", "keep", "t,a\n2,2\n1,1\n") == "a 2 2 | a 1 1");
  const std::string rows = ManyRows([](int i) { return fmt::format("{},1", kManyRows - i); });
  CHECK(ReadingOf("t,a\n" + rows).seen.front() == "a 0 1");
}

TEST_CASE("A file is put in order wherever its first stray row is") {
  const std::string rows = ManyRows([](int i) { return fmt::format("{},1", i); });
  const Reading reading = ReadingOf("t,a\n" + rows + "0,7\n");
  CHECK(reading.seen.front() == "a 0 7");
  CHECK_THAT(reading.notes, Says("t.csv:25002: the times are out of order"));
  CHECK(ReadingOf("t,a\n" + rows + "1,7\n").seen.back() == "a 1 7");
}

TEST_CASE("Series that come one after another stay so, unless they are to be sorted") {
  const char* text = "series,time,value\na,1,1\na,2,2\nb,1,3\n";
  CHECK(Read(text) == "a 1 1 | a 2 2 | b 1 3");
  CHECK(ReadWith("order", "sort", text) == "a 1 1 | b 1 3 | a 2 2");
}

TEST_CASE("A spool gives what a stable sort gives, however little of it fits in memory") {
  using tables::Spool;
  using Pairs = std::vector<std::pair<std::int64_t, std::uint32_t>>;
  const std::size_t capacity = GENERATE(1, 7, 100, 999, 1000, 5000);
  std::mt19937 random(capacity);
  Spool spool(capacity);
  Pairs added;
  for (std::uint32_t line = 0; line < 1000; ++line) {
    added.emplace_back(random() % 300, line);
    spool.Add(tables::TableValue{.ticks = added.back().first, .line = line});
  }
  const auto visited = [&](Spool::Order order) {
    Pairs pairs;
    spool.Visit(order, [&](const auto& value) { pairs.emplace_back(value.ticks, value.line); });
    return pairs;
  };
  Pairs sorted = added;
  std::stable_sort(sorted.begin(), sorted.end(), [](auto a, auto b) { return a.first < b.first; });
  CHECK(visited(Spool::Order::kAdded) == added);
  CHECK(visited(Spool::Order::kTime) == sorted);
  CHECK(visited(Spool::Order::kAdded) == added);
}

TEST_CASE("Stacked frequencies are separate series") {
  const char* text = "t,a\n2020,1\n2020 Q1,2\n2020 JAN,3\n";
  CHECK(Read(text) == "a.annual 2020 1 | a.quarterly 2020-Q1 2 | a.monthly 2020-01 3");
  CHECK(Read(text, {"a.monthly"}) == "a.monthly 2020-01 3");
  CHECK(Read("series,time,value\na,2020,1\nb,2020-01,2\n") == "a 2020 1 | b 2020-01 2");
}

TEST_CASE("A live input is delivered row by row, unless it is ambiguous") {
  using Steps = std::vector<std::string>;
  CHECK(ReadLive({"t,a\n", "1,1.234\n", "2,2\n"}) == Steps{"", "a 1 1.234", "a 1 1.234 | a 2 2"});
  CHECK(ReadLive({"t,a\n1/12/2020,1\n", "1/13/2020,2\n"}) ==
        Steps{"", "a 2020-01-12 1 | a 2020-01-13 2"});
  CHECK(ReadLive({"{\"t\":1,\"a\":1}\n", "{\"t\":2,\"b\":2}\n"}) ==
        Steps{"a 1 1", "a 1 1 | b 2 2"});
}

TEST_CASE("A name is never a formula, and reads back unchanged") {
  CHECK(CsvField("=1+1") == "'=1+1");
  const std::string name =
      GENERATE("=1+1", "-a", "@a,b", "+a", "'=a", "'a", "a;=b", "#a", "2020", "NA");
  CHECK(Read("series,time,value\n" + CsvField(name) + ",1,2\n") == name + " 1 2");
}

TEST_CASE("A name that is spelled in two ways gets a note") {
  const std::string table = "series,time,value\nNew York,1,1\nOhio,1,2\nOhio,2,3\n";
  CHECK(ReadingOf(table).notes.empty());
  CHECK(ReadingOf(table + "newyork,2,4\n").notes ==
        "t.csv:5: 'New York' and 'newyork' differ only in case or spaces, and are read as two "
        "series\n");
}

TEST_CASE("Days that run backwards, each with its hours in order, are sorted") {
  std::string text = "time,load\n";
  for (int day = 9; day >= 1; --day) {
    for (int hour = 0; hour < 24; ++hour) {
      text += fmt::format("2023-02-0{} {:02}:00:00,{}\n", day, hour, 24 * day + hour);
    }
  }
  const Reading reading = ReadingOf(text);
  REQUIRE(reading.seen.size() == 216);
  CHECK(reading.seen.front() == "load 2023-02-01T00:00:00Z 24");
  CHECK(std::is_sorted(reading.seen.begin(), reading.seen.end()));
}

TEST_CASE("A timestamp beside its day is the time, and a day of release is not") {
  CHECK(Read("date,ts,n\n2023-01-01,2023-01-01 01:00,3\n2023-01-01,2023-01-01 02:00,4\n") ==
        "n 2023-01-01T01:00:00Z 3 | n 2023-01-01T02:00:00Z 4");
  CHECK(Read("date,released,n\n2023-01-01,2023-02-01,3\n2023-01-01,2023-03-01,4\n") ==
        "n 2023-01-01 3 | n 2023-01-01 4");
}

TEST_CASE("Columns of measurements need no time") {
  const Reading reading = ReadingOf("cpu,memory\n0.4,0.2\n0.3,0.25\n");
  CHECK(reading.Text() == "cpu - 0.4 | memory - 0.2 | cpu - 0.3 | memory - 0.25");
  CHECK(reading.notes.find("no column holds times") != std::string::npos);
}

TEST_CASE("Words name series only if rows of one time differ in their values") {
  const auto first_of = [](int difference) {
    std::string text = "sky,date,cars\n";
    for (int day = 1; day <= 28; ++day) {
      text += fmt::format("{},2023-02-{:02},{}\n", day % 2 == 0 ? "Sun" : "Rain", day, 100 + day);
      if (day % 7 == 0) text += fmt::format("Mist,2023-02-{:02},{}\n", day, 100 + day + difference);
    }
    return ReadingOf(text).seen.at(0);
  };
  CHECK(first_of(0) == "cars 2023-02-01 101");
  CHECK(first_of(50) == "Rain.cars 2023-02-01 101");
}

TEST_CASE("Under numbered columns, each row is a series") {
  CHECK(Read("V1,V2,V3,V4\nS1,5,6,7\nS2,8,9,\n") ==
        "S1 1 5 | S1 2 6 | S1 3 7 | S2 1 8 | S2 2 9 | S2 3 missing");
}

TEST_CASE("Months down with years across are one series") {
  CHECK(Read("Month,2019,2020\nJan,1,2\nFeb,3,4\nMar,5,\nTotal,9,6\n") ==
        "value 2019-01 1 | value 2019-02 3 | value 2019-03 5 | value 2020-01 2 | "
        "value 2020-02 4 | value 2020-03 missing");
}

TEST_CASE("Times may be written in the format of the values") {
  const char* text = GENERATE("t;a\n1.871e+03;1\n1.872e+03;2\n", "t;a\n1,871;1\n1,872;2\n",
                              "t;a\n1.871;1\n1.872;2\n", "t;a\n1 871;1\n1 872;2\n");
  CHECK(Read(text) == "a 1871 1 | a 1872 2");
  CHECK(Read("t,a\n1.6000000e+09,1\n") == "a 2020-09-13T12:26:40Z 1");
  CHECK_THAT(Read("t,a\n1.750,1\n2.500,2\n"), Says("the time '1.750' is not like"));
}

TEST_CASE("A table without a header has numbered columns") {
  CHECK(Read("1871,1120\n1872,1160\n") == "column_2 1871 1120 | column_2 1872 1160");
  CHECK(Read("2025-03-03,09:30,4\n") == "column_3 2025-03-03T09:30:00Z 4");
  CHECK(Read("a,2025-03-03,4\nb,2025-03-03,5\n") ==
        "a.column_3 2025-03-03 4 | b.column_3 2025-03-03 5");
  CHECK_THAT(ReadingOf("1.5\n2.5\n").notes, Says("the columns are numbered"));
}

TEST_CASE("Values with units are read in one unit") {
  const auto [cells, values] =
      GENERATE(table<std::string, std::string>({{"512 MiB|1.5 GiB", "536870912|1610612736"},
                                                {"512B|1.5kB", "512|1500"},
                                                {"2 s|900 ms", "2|0.9"},
                                                {"1,5 min|2 d", "90|172800"},
                                                {"23.5 kb/s|1.25 Mb/s", "23500|1250000"},
                                                {"1.5K req/s|980 req/s", "1500|980"},
                                                {"1.5 K|2 Mil", "1500|2000000"},
                                                {"1:10:00|26:00:01.5", "4200|93601.5"},
                                                {"<1|8", "0.5|8"}}));
  const auto rows = [](const std::string& pair, std::string_view pattern) {
    const std::size_t bar = pair.find('|');
    return fmt::format(fmt::runtime(pattern), pair.substr(0, bar), pair.substr(bar + 1));
  };
  CHECK(Read(rows(cells, "t;a\n2020-01-01;{}\n2020-01-02;{}\n")) ==
        rows(values, "a 2020-01-01 {} | a 2020-01-02 {}"));
}

TEST_CASE("A series cannot change its unit, but its neighbour may have another") {
  CHECK_THAT(Read("t,a\n1,5 ms\n2,6 kB\n"), Says("'6 kB' of series 'a' is not a number like"));
  CHECK(Read("series,time,value\na,1,5 ms\nb,1,6 kB\n") == "a 1 0.005 | b 1 6000");
  CHECK(Read("t,a\n1,5 d\n2,6 s\n") == "a 1 5 | a 2 6");  // Eurostat's flags.
}

TEST_CASE("Months and quarters need no heading") {
  CHECK(Read(";;a\n2018;Januar;1\n2018;Februar;2\n") == "a 2018-01 1 | a 2018-02 2");
  CHECK(Read(";;a\n2018;4. Quartal;1\n2019;1. Quartal;2\n") == "a 2018-Q4 1 | a 2019-Q1 2");
  CHECK(Read("year,kind,a\n2018,M1,1\n2018,M2,2\n") == "M1.a 2018 1 | M2.a 2018 2");
}

TEST_CASE("Ten digits are a date and an hour only if all of them are") {
  const auto first = [](std::string_view last) {
    return ReadingOf(fmt::format("t,a\n2025031022,1\n2025031023,2\n{},3\n", last)).seen.at(0);
  };
  CHECK(first("2025031100") == "a 2025-03-10T22:00:00Z 1");
  CHECK(first("2025031024") == "a 2034-03-03T20:37:02Z 1");
}

TEST_CASE("Rows of units and of group names belong to the header") {
  CHECK(Read("item,2020,2021\n,2015=100,\nx,1,2\n") == "x 2020 1 | x 2021 2");
  CHECK(Read(",DE,,FR,\nyear,a,b,a,b\n2020,1,2,3,4\n") ==
        "DE.a 2020 1 | DE.b 2020 2 | FR.a 2020 3 | FR.b 2020 4");
}

TEST_CASE("Tables that follow each other keep their series apart, or are reported") {
  const char* text = "day,a\n1,1\n2,2\n\n# Visits\nday,b,c\n1,3,4\n";
  CHECK(Read(text) == "a 1 1 | a 2 2 | b 1 3 | c 1 4");
  CHECK(Read(text, {"c"}) == "c 1 4");
  CHECK_THAT(Read("day,a\n1,1\n\nOslo\nday,a\n1,3\n"), Says("t.csv:5: the time 'day'"));
  CHECK_THAT(Read("geo,2020,2021\nAT,1,2\n\ngeo,2020,2021\nAT,3,4\n"),
             Says("t.csv:4: this is the header of another table"));
}

TEST_CASE("A JSON document gives its one list of records") {
  const char* text = GENERATE(
      "{\n \"n\": 2,\n \"rows\": [\n  {\"t\": 1,\n \"a\": 1.5},\n  {\"t\": 2, \"a\": 2}]\n}\n",
      "[\n  {\n \"t\": 1, \"a\": 1.5\n  },\n  {\n \"t\": 2, \"a\": 2\n  }\n]",
      R"([{"page":1},[{"t":1,"a":1.5},{"t":2,"a":2}]])");
  CHECK(Read(text) == "a 1 1.5 | a 2 2");
  CHECK_THROWS_WITH(Read(R"({"x":[{"a":1},{"a":2}],"y":[{"a":1},{"a":2}]})"),
                    Says("several lists of records, such as 'x' and 'y'"));
  CHECK(Read("{\"t\":1,\"a\":1.234}\n{\"t\":2,\"a\":\"3,5\"}\n") == "a 1 1.234 | a 2 3.5");
}

TEST_CASE("Fractional years are the periods that they fall on") {
  CHECK(Read("time,x\n1959.750,1\n1960.000,2\n") == "x 1959-Q4 1 | x 1960-Q1 2");
  CHECK(Read("time,x\n1959.92,1\n1960,2\n1960.08333,3\n") ==
        "x 1959-12 1 | x 1960-01 2 | x 1960-02 3");
  CHECK(Read("time,x\n1959,1\n1959.5,2\n") == "x 1959-01 1 | x 1959-07 2");
  // These could be months, written after a point.
  CHECK_THAT(Read("time,x\n1871.01,1\n1871.08,2\n"), Says("'1871.08' is not like"));
}

}  // namespace
}  // namespace breakwatch::testing
