#include "daemon/messages/frame_decoder.h"

#include <fmt/format.h>
#include <simdjson.h>

#include <charconv>

#include "breakwatch/v1/observation.pb.h"
#include "config/text.h"

namespace breakwatch {
namespace {

using Problem = std::optional<std::string>;

Problem SetTime(std::string_view text, Observation& observation) {
  observation.stamp = ParseStamp(text);
  if (observation.stamp) return std::nullopt;
  return fmt::format("the time {} is not like {}", Quoted(text), kStampExamples);
}

Problem SetMicros(std::int64_t micros, Observation& observation) {
  observation.stamp = StampOfMicros(micros);
  if (observation.stamp) return std::nullopt;
  return fmt::format("unix_micros {} is outside the years 0 to 9999; is it in nanoseconds?",
                     micros);
}

// Strings are taken for numbers too, since protobuf's own JSON quotes large and special ones.
Problem ReadField(std::string_view key, simdjson::dom::element field, Observation& observation) {
  std::string_view text;
  const bool is_text = field.get(text) == simdjson::SUCCESS;
  if (key == "series") {
    observation.series = text;
    return is_text ? Problem() : "series must be a string";
  }
  if (key == "value") {
    observation.value = field.is_number() ? field.get_double().value() : ParseNumber(text);
    if (observation.value || field.is_null()) return std::nullopt;
    return "value must be a number or null, not " + Quoted(simdjson::minify(field));
  }
  if (key != "time" && key != "unix_micros" && key != "unixMicros") {
    return fmt::format("unknown key {}; did you mean '{}'?", Quoted(key),
                       Nearest(key, {"series", "value", "time", "unix_micros"}));
  }
  if (field.is_null()) return std::nullopt;
  if (observation.stamp) return "give time or unix_micros, not both";
  const std::string written = is_text ? std::string(text) : simdjson::minify(field);
  if (key == "time") return SetTime(written, observation);
  const std::optional<Stamp> counter = ParseStamp(written);
  if (!counter || counter->calendar != Calendar::kCounter) {
    return "unix_micros must be a whole number, not " + Quoted(written);
  }
  return SetMicros(counter->ticks, observation);
}

void DecodeJsonRow(simdjson::dom::element element, std::size_t row, RowSink& sink) {
  simdjson::dom::object object;
  if (element.get(object) != simdjson::SUCCESS) {
    sink.Reject(row, "an observation must be a JSON object");
    return;
  }
  Observation observation;
  for (const auto [key, field] : object) {
    if (const Problem problem = ReadField(key, field, observation)) {
      sink.Reject(row, *problem);
      return;
    }
  }
  sink.Take(row, observation);
}

// Python and others write NaN and Infinity bare, which is not JSON. This puts them in quotes.
std::string QuoteSpecialNumbers(std::string_view json) {
  std::string repaired;
  bool in_string = false;
  while (!json.empty()) {
    std::size_t length = in_string && json[0] == '\\' ? 2 : 1;
    if (json[0] == '"') in_string = !in_string;
    std::string_view quote;
    for (const std::string_view word : {"NaN", "Infinity", "-Infinity"}) {
      if (in_string || !json.starts_with(word)) continue;
      length = word.size();
      quote = "\"";
    }
    repaired.append(quote).append(json.substr(0, length)).append(quote);
    json.remove_prefix(std::min(length, json.size()));
  }
  return repaired;
}

simdjson::error_code Parse(simdjson::dom::parser& parser, std::string_view frame,
                           simdjson::dom::element& root) {
  const simdjson::error_code error = parser.parse(frame.data(), frame.size()).get(root);
  return error == simdjson::SUCCESS ? error : parser.parse(QuoteSpecialNumbers(frame)).get(root);
}

void DecodeJsonRows(simdjson::dom::array rows, RowSink& sink) {
  std::size_t row = 0;
  for (const simdjson::dom::element element : rows) DecodeJsonRow(element, row++, sink);
}

}  // namespace

void DecodeBatch(const v1::Batch& batch, RowSink& sink) {
  std::size_t row = 0;
  for (const v1::Observation& message : batch.observations()) {
    Observation observation{.series = message.series()};
    if (message.has_value()) observation.value = message.value();
    const Problem problem = message.has_unix_micros()
                                ? SetMicros(message.unix_micros(), observation)
                            : message.has_time() ? SetTime(message.time(), observation)
                                                 : std::nullopt;
    problem ? sink.Reject(row, *problem) : sink.Take(row, observation);
    ++row;
  }
}

struct FrameDecoder::Buffers {
  v1::Batch batch;
  simdjson::dom::parser parser;
};

FrameDecoder::FrameDecoder() : buffers_(std::make_unique<Buffers>()) {}
FrameDecoder::~FrameDecoder() = default;

Problem FrameDecoder::Decode(std::string_view frame, RowSink& sink) {
  if (!IsJson(frame)) {
    v1::Batch& batch = buffers_->batch;
    // Stray bytes often parse, as nothing but unknown fields.
    if (!batch.ParseFromArray(frame.data(), static_cast<int>(frame.size())) ||
        (batch.observations().empty() && !frame.empty())) {
      return "it is neither a protobuf Batch nor JSON starting with { or [: " + Quoted(frame);
    }
    DecodeBatch(batch, sink);
    return std::nullopt;
  }

  simdjson::dom::element root;
  if (const auto error = Parse(buffers_->parser, frame, root)) {
    return fmt::format("invalid JSON in {}: {}", Quoted(frame), simdjson::error_message(error));
  }
  simdjson::dom::array rows;
  if (root.get(rows) != simdjson::SUCCESS && root["observations"].get(rows) != simdjson::SUCCESS) {
    DecodeJsonRow(root, 0, sink);
    return std::nullopt;
  }
  DecodeJsonRows(rows, sink);
  return std::nullopt;
}

std::optional<std::uint64_t> FrameDecoder::DecodeJsonRequest(std::string_view frame,
                                                             RowSink& sink) {
  simdjson::dom::element root;
  simdjson::dom::array rows;
  if (!IsJson(frame) || Parse(buffers_->parser, frame, root) != simdjson::SUCCESS ||
      root["ingest"]["observations"].get(rows) != simdjson::SUCCESS) {
    return std::nullopt;
  }
  DecodeJsonRows(rows, sink);
  std::uint64_t id = 0;
  std::string_view quoted;
  if (root["id"].get(id) != simdjson::SUCCESS && root["id"].get(quoted) == simdjson::SUCCESS) {
    std::from_chars(quoted.data(), quoted.data() + quoted.size(), id);
  }
  return id;
}

}  // namespace breakwatch
