#include "daemon/tables/json_records.h"

#include <fmt/format.h>
#include <simdjson.h>

#include <map>
#include <utility>

#include "base/text.h"

namespace breakwatch::tables {
namespace {

// Every row has a cell for every key, so their number must have a bound.
constexpr std::size_t kMostKeys = 10'000;

// Python writes NaN, which JSON lacks.
std::string WithNullForNan(std::string_view line) {
  std::string text;
  bool quoted = false;
  for (std::size_t i = 0; i < line.size(); ++i) {
    if (!quoted && line.substr(i).starts_with("NaN")) {
      text += "null";
      i += 2;
      continue;
    }
    text += line[i];
    if (line[i] == '"') quoted = !quoted;
    if (line[i] == '\\' && i + 1 < line.size()) text += line[++i];
  }
  return text;
}

void AppendText(simdjson::dom::element value, std::string& text) {
  if (value.is_string()) {
    text += Trim(value.get_string().value_unsafe());
  } else if (value.is_int64()) {
    fmt::format_to(std::back_inserter(text), "{}", value.get_int64().value_unsafe());
  } else if (value.is_number()) {
    fmt::format_to(std::back_inserter(text), "{}", value.get_double().value_unsafe());
  } else if (value.is_bool()) {
    text += value.get_bool().value_unsafe() ? "true" : "false";
  } else if (!value.is_null()) {
    text += "[...]";
  }
}

using Lists = std::vector<std::pair<std::string, simdjson::dom::element>>;

// The arrays of objects, with their keys. An array of one may only wrap the others.
void FindLists(simdjson::dom::element value, std::string_view key, Lists& lists) {
  if (simdjson::dom::object object; value.get(object) == simdjson::SUCCESS) {
    for (const auto [name, field] : object) FindLists(field, name, lists);
  } else if (simdjson::dom::array array; value.get(array) == simdjson::SUCCESS) {
    std::size_t objects = 0;
    for (const simdjson::dom::element item : array) objects += item.is_object() ? 1 : 0;
    if (objects > 1) return lists.push_back({std::string(key), value});
    for (const simdjson::dom::element item : array) FindLists(item, key, lists);
  }
}

}  // namespace

struct JsonRecords::State {
  struct Span {
    std::size_t column, start, size;
    bool number;
  };

  void Flatten(simdjson::dom::object object, Row& row) {
    const std::size_t prefix = path.size();
    for (const auto [key, value] : object) {
      path.resize(prefix);
      path += key;
      if (value.is_object()) {
        path += '.';
        Flatten(value.get_object().value_unsafe(), row);
        continue;
      }
      auto found = columns.find(path);
      if (found == columns.end()) {
        if (keys.size() == kMostKeys) {
          row.damage = fmt::format("the records have more than {} different keys", kMostKeys);
          return;
        }
        found = columns.emplace(path, keys.size()).first;
        keys.push_back(path);
      }
      const std::size_t start = row.text.size();
      AppendText(value, row.text);
      spans.push_back({found->second, start, row.text.size() - start, value.is_number()});
    }
  }

  simdjson::dom::parser parser;
  std::string padded;
  std::vector<simdjson::dom::element> records;
  std::size_t next = 0;
  bool malformed = false;
  std::vector<std::string> keys;
  std::map<std::string, std::size_t> columns;
  std::string path;
  std::vector<Span> spans;
};

JsonRecords::JsonRecords() : state_(std::make_unique<State>()) {}
JsonRecords::~JsonRecords() = default;

const std::vector<std::string>& JsonRecords::keys() const { return state_->keys; }

void JsonRecords::Parse(std::string_view line) {
  State& state = *state_;
  state.records.clear();
  state.next = 0;
  // An array that is written one record to a line.
  line = Trim(line);
  if (line.ends_with(',')) line.remove_suffix(1);
  if (line.starts_with('[') && !line.ends_with(']')) line.remove_prefix(1);
  if (line.ends_with(']') && !line.starts_with('[')) line.remove_suffix(1);
  if (line.empty()) return;

  simdjson::dom::element root;
  const auto parse = [&](std::string_view text) {
    state.padded.assign(text).append(simdjson::SIMDJSON_PADDING, ' ');
    return state.parser.parse(state.padded.data(), text.size(), false).get(root) ==
           simdjson::SUCCESS;
  };
  state.malformed = !parse(line) && !parse(WithNullForNan(line));
  if (state.malformed) return;
  if (!root.is_array()) return state.records.push_back(root);
  const simdjson::dom::array array = root.get_array().value_unsafe();
  for (const simdjson::dom::element record : array) state.records.push_back(record);
}

bool JsonRecords::Next(Row& row) {
  State& state = *state_;
  if (!state.malformed && state.next == state.records.size()) return false;
  row.text.clear();
  row.cells.clear();
  if (std::exchange(state.malformed, false) || !state.records[state.next++].is_object()) {
    row.damage = "this is not a whole JSON object; JSON Lines has one on each line";
    return true;
  }
  state.path.clear();
  state.spans.clear();
  state.Flatten(state.records[state.next - 1].get_object().value_unsafe(), row);
  row.cells.resize(state.keys.size());
  row.types.assign(state.keys.size(), CellType::kText);
  for (const auto& [column, start, size, number] : state.spans) {
    if (number) row.types[column] = CellType::kNumber;
    if (row.cells[column].data() != nullptr) {
      row.damage = "the record has two keys named " + Quoted(state.keys[column]);
    }
    row.cells[column] = std::string_view(row.text).substr(start, size);
  }
  if (!row.damage.empty()) row.cells.clear();
  return true;
}

std::optional<JsonList> RecordsIn(const std::string& document) {
  simdjson::dom::parser parser;
  simdjson::dom::element root;
  if (parser.parse(WithNullForNan(document)).get(root) != simdjson::SUCCESS) return std::nullopt;
  Lists lists;
  FindLists(root, "", lists);
  if (lists.empty()) return JsonList{"", {simdjson::minify(root)}};
  if (lists.size() > 1) {
    throw std::runtime_error(
        fmt::format("it has several lists of records, such as {} and {}; pick one, as jq can",
                    Quoted(lists[0].first), Quoted(lists[1].first)));
  }
  JsonList list{lists[0].first};
  const simdjson::dom::array records = lists[0].second.get_array().value_unsafe();
  for (const simdjson::dom::element record : records)
    list.records.push_back(simdjson::minify(record));
  return list;
}

bool LooksLikeJson(std::string_view line) {
  line = Trim(line);
  if (line == "[" || line == "[[") return true;
  if (line.starts_with('[')) line = Trim(line.substr(1));
  return line == "{" || (line.starts_with('{') && Trim(line.substr(1)).starts_with('"'));
}

}  // namespace breakwatch::tables
