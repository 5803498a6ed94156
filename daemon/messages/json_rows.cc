#include "daemon/messages/json_rows.h"

#include <fmt/format.h>
#include <simdjson.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "base/text.h"

namespace breakwatch {
namespace {

using Problem = std::optional<std::string>;
using simdjson::SUCCESS;
using Array = simdjson::dom::array;
using Element = simdjson::dom::element;

// Strings are taken for numbers too, since protobuf's own JSON quotes large and special ones.
Problem ReadValue(Element field, Observation& observation) {
  std::string_view text;
  observation.value = field.is_number()            ? field.get_double().value()
                      : field.get(text) == SUCCESS ? ParseNumber(text)
                                                   : std::nullopt;
  if (observation.value || field.is_null()) return std::nullopt;
  return "value must be a number within ±1e100 or null, not " + Quoted(simdjson::minify(field));
}

Problem ReadStamp(Element field, bool micros, std::optional<Stamp>& stamp) {
  std::string_view text;
  const std::string written =
      field.get(text) == SUCCESS ? std::string(text) : simdjson::minify(field);
  stamp = ParseStamp(written);
  if (!micros) return stamp ? Problem() : BadTime(written);
  if (!stamp || stamp->calendar != Calendar::kCounter) {
    return "unix_micros must be a whole number within the years 0 to 9999, not " + Quoted(written);
  }
  const std::int64_t count = stamp->ticks;
  stamp = StampOfMicros(count);
  return stamp ? Problem() : BadMicros(count);
}

Problem ReadField(std::string_view key, Element field, Observation& observation) {
  if (key == "series") {
    return field.get(observation.series) == SUCCESS ? Problem() : "series must be a string";
  }
  if (key == "value") return ReadValue(field, observation);
  if (key != "time" && key != "unix_micros" && key != "unixMicros") {
    return fmt::format("unknown key {}; did you mean '{}'?", Quoted(key),
                       Nearest(key, {"series", "value", "time", "unix_micros"}));
  }
  if (field.is_null()) return std::nullopt;
  if (observation.stamp) return "give time or unix_micros, not both";
  return ReadStamp(field, key != "time", observation.stamp);
}

void ReadRow(Element element, RowWriter& rows) {
  Observation& observation = rows.Add();
  simdjson::dom::object object;
  if (element.get(object) != SUCCESS) {
    rows.Reject("an observation must be a JSON object");
    return;
  }
  for (const auto [key, field] : object) {
    if (const Problem problem = ReadField(key, field, observation)) {
      rows.Reject(*problem);
      return;
    }
  }
}

struct Block {
  std::vector<std::string_view> names;
  Array values;
  std::optional<Array> stamps;
  bool micros = false;
};

// An array's own size stops counting at 2^24.
std::size_t Length(const Array& array) {
  std::size_t length = 0;
  for (auto at = array.begin(); at != array.end(); ++at) ++length;
  return length;
}

Problem OpenBlock(Element element, Block& block) {
  simdjson::dom::object object;
  Array names;
  if (element.get(object) != SUCCESS || object["series"].get(names) != SUCCESS ||
      object["values"].get(block.values) != SUCCESS) {
    return "an entry of columns needs the arrays series and values";
  }
  for (const Element name : names) {
    if (name.get(block.names.emplace_back()) != SUCCESS) return "series must be strings";
  }
  for (const auto [key, field] : object) {
    if (key == "series" || key == "values") continue;
    Array stamps;
    if ((key != "times" && key != "unix_micros" && key != "unixMicros") ||
        field.get(stamps) != SUCCESS || (block.stamps && stamps.size() > 0)) {
      return "an entry of columns may have one array of times or unix_micros, not " + Quoted(key);
    }
    if (stamps.size() == 0) continue;
    block.stamps = stamps;
    block.micros = key != "times";
  }
  return CheckBlockSize(block.names.size(), block.stamps ? Length(*block.stamps) : 0,
                        Length(block.values));
}

void ReadBlock(const Block& block, RowWriter& rows) {
  Array::iterator next_stamp = block.stamps.value_or(block.values).begin();
  std::optional<Stamp> stamp;
  Problem bad_stamp;
  std::size_t column = 0;
  for (const Element value : block.values) {
    if (column == 0 && block.stamps) bad_stamp = ReadStamp(*next_stamp++, block.micros, stamp);
    Observation& row = rows.Add() = {.series = block.names[column], .stamp = stamp};
    if (const Problem problem = bad_stamp ? bad_stamp : ReadValue(value, row))
      rows.Reject(*problem);
    if (++column == block.names.size()) column = 0;
  }
}

// A number that is beyond a double or a 64-bit integer fails the whole parse, as do the bare NaN
// and Infinity that Python and others write.
bool NeedsQuotes(std::string_view word) {
  constexpr std::size_t kSafeLength = 18;
  double number = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), number);
  if (end != word.data() + word.size()) return false;
  const bool tiny = word.find('-', 1) != std::string_view::npos;  // The parser takes it for 0.
  const bool whole = word.find_first_not_of("-0123456789") == std::string_view::npos;
  return !std::isfinite(number) || (error == std::errc::result_out_of_range && !tiny) ||
         (whole && word.size() > kSafeLength);
}

// The length of the string, the bare word or the mark that `json` starts with.
std::size_t TokenLength(std::string_view json) {
  if (json[0] != '"') return std::max<std::size_t>(1, json.find_first_of("\"{}[],: \t\r\n"));
  std::size_t end = 1;
  while (end < json.size() && json[end] != '"') end += json[end] == '\\' ? 2 : 1;
  return end + 1;
}

// Whether a string is closed, but is not UTF-8 or has a bad escape.
bool IsBadString(std::string_view token, simdjson::dom::parser& parser) {
  const auto plain = [](char c) { return c >= ' ' && c <= '~' && c != '\\'; };
  return token.size() > 2 && token.starts_with('"') && token.ends_with('"') &&
         !std::ranges::all_of(token, plain) &&
         parser.parse(token.data(), token.size()).error() != SUCCESS;
}

// Rewrites the values that the parser cannot take, so that each is judged with its own row.
std::string Repaired(std::string_view json, simdjson::dom::parser& parser) {
  std::string repaired;
  std::string_view last_string;
  std::string_view key;
  while (!json.empty()) {
    const std::string_view token = json.substr(0, TokenLength(json));
    json.remove_prefix(token.size());
    if (token[0] == '"') last_string = token;
    if (token == ":") key = last_string;
    if (NeedsQuotes(token)) {
      repaired += key == R"("series")" ? "null" : fmt::format(R"("{}")", token);
    } else {
      // No name, time or value can hold a control character.
      repaired += IsBadString(token, parser) ? R"("\u0000")" : token;
    }
  }
  return repaired;
}

}  // namespace

struct JsonRows::Document {
  simdjson::dom::parser parser;
  Element root;
  std::optional<std::string_view> odd_key;  // Of a Request.

  std::optional<Array> ArrayAt(std::string_view key) const {
    Array array;
    return root[key].get(array) == SUCCESS ? std::optional(array) : std::nullopt;
  }
};

JsonRows::JsonRows() : document_(std::make_unique<Document>()) {}
JsonRows::~JsonRows() = default;

Problem JsonRows::Parse(std::string_view text, int deepest) {
  auto& [parser, root, odd_key] = *document_;
  odd_key.reset();
  // The parser counts the values in the deepest container as one more level.
  const auto levels = static_cast<std::size_t>(deepest) + 1;
  simdjson::error_code error =
      parser.max_depth() == levels ? SUCCESS : parser.allocate(text.size(), levels);
  if (error == SUCCESS) error = parser.parse(text.data(), text.size()).get(root);
  if (error != SUCCESS && error != simdjson::DEPTH_ERROR) {
    error = parser.parse(Repaired(text, parser)).get(root);
  }
  if (error == SUCCESS) return std::nullopt;
  if (error == simdjson::DEPTH_ERROR) {
    return fmt::format("the JSON nests deeper than {} (limits.json_depth)", deepest);
  }
  const bool lines = text.find("}\n{") != std::string_view::npos;
  return fmt::format(
      "invalid JSON in {}: {}", Quoted(text),
      lines ? "several observations must be in an array" : simdjson::error_message(error));
}

bool JsonRows::TakeIngestRequest(v1::Request& request) {
  const Element root = document_->root;
  std::uint64_t id = 0;
  std::string_view text;
  if (root["id"].get(id) != SUCCESS && root["id"].get(text) == SUCCESS) {
    std::from_chars(text.data(), text.data() + text.size(), id);
  }
  request.set_id(id);
  Element batch;
  if (root["ingest"].get(batch) != SUCCESS) return false;
  if (!batch["observations"].is_array() && !batch["columns"].is_array()) return false;
  const simdjson::dom::object fields = root.get_object().value();
  for (const auto [key, field] : fields) {
    if (key == "producer" && field.is_string()) {
      request.set_producer(std::string(field.get_string().value()));
    } else if (key == "more" && field.is_bool()) {
      request.set_more(field.get_bool().value());
    } else if (key == "learn" && field.is_bool()) {
      request.set_learn(field.get_bool().value());
    } else if (key != "id" && key != "ingest" && !field.is_null()) {
      document_->odd_key = key;
    }
  }
  document_->root = batch;
  request.mutable_ingest();
  return true;
}

Problem JsonRows::Check() const {
  if (const std::optional<std::string_view> key = document_->odd_key) {
    return "beside ingest a Request may have id, producer (a string) and more (true or false); not "
           "this " +
           Quoted(*key);
  }
  const std::optional<Array> blocks = document_->ArrayAt("columns");
  if (blocks || document_->ArrayAt("observations")) {
    const simdjson::dom::object fields = document_->root.get_object().value();
    for (const auto [key, field] : fields) {
      if (((key == "observations" || key == "columns") && field.is_array()) || field.is_null())
        continue;
      return "a Batch has only the arrays observations and columns; not this " + Quoted(key);
    }
  }
  if (!blocks) return std::nullopt;
  for (const Element element : *blocks) {
    Block block;
    if (Problem problem = OpenBlock(element, block)) return problem;
  }
  return std::nullopt;
}

void JsonRows::Read(RowWriter& rows) const {
  const Element root = document_->root;
  const std::optional<Array> blocks = document_->ArrayAt("columns");
  const std::optional<Array> listed =
      root.is_array() ? root.get_array().value() : document_->ArrayAt("observations");
  if (!listed && !blocks) ReadRow(root, rows);
  if (listed) {
    for (const Element element : *listed) ReadRow(element, rows);
  }
  if (!blocks) return;
  for (const Element element : *blocks) {
    Block block;
    if (!OpenBlock(element, block)) ReadBlock(block, rows);
  }
}

}  // namespace breakwatch
