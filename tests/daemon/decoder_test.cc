#include <fmt/format.h>

#include "daemon/messages/batch_builder.h"
#include "daemon/messages/frame_decoder.h"
#include "daemon/messages/json_writer.h"
#include "detectors/core/random.h"
#include "tests/catch.h"

namespace breakwatch::testing {
namespace {

using Lines = std::vector<std::string>;

std::string LineOf(std::size_t row, const Observation& o) {
  return fmt::format("{} {} {} {}", row, o.series, o.stamp ? FormatStamp(*o.stamp) : "-",
                     o.value.value_or(NAN));
}

class Transcript : public RowSink {
 public:
  void Take(std::size_t first, std::span<const Observation> rows) override {
    for (const Observation& row : rows) lines.push_back(LineOf(first++, row));
  }
  void Reject(std::size_t row, const std::string& reason) override {
    lines.push_back(fmt::format("{} {}", row, reason.substr(0, 15)));
  }
  Lines lines;
};

Lines Decoded(const std::string& frame) {
  FrameDecoder decoder(8);
  if (const auto problem = decoder.Open(frame)) return {*problem};
  Transcript transcript;
  decoder.Deliver(transcript);
  return transcript.lines;
}

TEST_CASE("Rows come back from columns as they went in, whatever their pattern") {
  Random random(GENERATE(range(0, 30)));
  const Lines names{"a", "b", "c", "d"};
  const std::size_t width = 1 + random() % names.size();
  const auto calendar = static_cast<Calendar>(random() % 5);
  const std::int64_t step = calendar == Calendar::kDay ? 86'400'000'000 : 1;
  BatchBuilder builder;
  Lines expected;
  for (std::int64_t t = 0; t < 700; ++t) {
    for (std::size_t i = 0; i < width; ++i) {
      Observation row{names[i], random.Normal(), Stamp{calendar, t * step}};
      if (random() % 100 == 0) continue;
      if (random() % 100 == 0) row.stamp.reset();
      if (random() % 100 == 0) row.value.reset();
      builder.Add(row);
      expected.push_back(LineOf(expected.size(), row));
    }
  }
  const std::size_t most_bytes = builder.most_bytes();
  const v1::Batch batch = builder.Take();
  CHECK(batch.ByteSizeLong() <= most_bytes);
  CHECK(batch.columns_size() < 200);
  CHECK((Decoded(batch.SerializeAsString()) == expected));
  CHECK((Decoded(ToJson(batch)) == expected));
}

TEST_CASE("Observations are read as protobuf's own code wrote them") {
  Random random(GENERATE(range(0, 5)));
  v1::Batch batch;
  Lines expected;
  while (expected.size() < 2000) {
    v1::Observation& message = *batch.add_observations();
    message.set_series(std::string(random() % 4 == 0 ? random() % 300 : 2, '\x11'));
    Observation row{message.series()};
    if (random() % 9 > 0) message.set_value(row.value.emplace(random.Normal()));
    const auto ticks = static_cast<std::int64_t>(random() % 2);
    if (const std::uint64_t kind = random() % 9; kind > 0) {
      kind > 2 ? message.set_unix_micros(ticks) : message.set_time(std::to_string(ticks));
      row.stamp = Stamp{kind > 2 ? Calendar::kInstant : Calendar::kCounter, ticks};
    }
    expected.push_back(LineOf(expected.size(), row));
  }
  CHECK((Decoded(batch.SerializeAsString()) == expected));
}

TEST_CASE("Observations come before columns, and a bad row loses only itself") {
  v1::Batch batch;
  v1::Columns& block = *batch.add_columns();
  block.add_series("c");
  for (const char* time : {"2020-01", "soon", "2020-03"}) block.add_times(time);
  for (const double value : {1, 2, 3}) block.add_values(value);
  const std::string columns = batch.SerializeAsString();
  batch.Clear();
  batch.add_observations()->set_series("a");
  batch.mutable_observations(0)->set_unix_micros(-1);
  const std::string garbled = "\x0a\x02\x11\x01";
  const std::string not_utf8 = "\x0a\x03\x0a\x01\xff";
  CHECK(Decoded(columns + batch.SerializeAsString() + garbled + not_utf8) ==
        Lines{"0 a 1969-12-31T23:59:59.999999Z nan", "1 it is not a pro", "2 \xff - nan",
              "3 c 2020-01 1", "4 the time 'soon'", "5 c 2020-03 3"});
}

TEST_CASE("A frame that cannot be read gives no rows, and says why") {
  v1::Batch batch;
  batch.add_observations()->set_series("a");
  const std::string good = batch.SerializeAsString();
  CHECK_THAT(Decoded(good + good.substr(0, 3)).at(0), Says("neither a protobuf Batch"));
  v1::Columns& block = *batch.add_columns();
  block.add_series("a");
  block.add_times("1");
  for (const std::string& frame : {batch.SerializeAsString(), ToJson(batch)}) {
    CHECK(Decoded(frame) == Lines{"an entry of columns has 0 values, for 1 series at 1 times"});
  }
  CHECK_THAT(Decoded("[[[[[[[[1]]]]]]]]").at(0), Says("an observation"));
  CHECK(Decoded("[[[[[[[[[1]]]]]]]]]") ==
        Lines{"the JSON nests deeper than 8 (limits.json_depth)"});
}

TEST_CASE("A value that JSON parsers cannot take spoils only its own row") {
  CHECK(Decoded(R"([{"series": "1e999", "value": -1e999}, {"series": "a", "value": NaN},
                    {"series": "a", "value": 100000000000000000000},
                    {"series": "a", "value": 1, "unix_micros": 99999999999999999999},
                    {"series": "a", "value": 2, "unix_micros": 0}])") ==
        Lines{"0 value must be a", "1 a - nan", "2 a - 1e+20", "3 unix_micros mus",
              "4 a 1970-01-01T00:00:00Z 2"});
  CHECK(Decoded(R"([{"series": NaN}, {"series": 1e999}, {"series": "a\"NaN", "value": 1e-999}])") ==
        Lines{"0 series must be ", "1 series must be ", "2 a\"NaN - 0"});
  const std::string unusable(1, '\0');
  CHECK(Decoded(R"([{"series": "a\ud800"}, {"series": "a)"
                "\xff"
                R"("}, {"series": "\u00e9", "value": -inf}])") ==
        Lines{"0 " + unusable + " - nan", "1 " + unusable + " - nan", "2 é - -inf"});
}

}  // namespace
}  // namespace breakwatch::testing
