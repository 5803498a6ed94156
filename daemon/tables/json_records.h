#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/tables/row.h"

namespace breakwatch::tables {

// Turns JSON Lines into rows, with a column for each key. Nested keys are joined by dots.
class JsonRecords {
 public:
  JsonRecords();
  ~JsonRecords();

  // Takes an object or an array of them. Whatever else it is becomes one damaged row.
  void Parse(std::string_view line);
  // Fills in the next record of that line, if there is one.
  bool Next(Row& row);

  // In order of appearance. It grows as records bring new keys.
  const std::vector<std::string>& keys() const;

 private:
  struct State;  // Keeps simdjson out of this header.
  std::unique_ptr<State> state_;
};

struct JsonList {
  std::string key;
  std::vector<std::string> records;  // As JSON Lines.
};

// The array of objects in a document, however deep. Nothing if it is no JSON. Throws
// std::runtime_error if there are several.
std::optional<JsonList> RecordsIn(const std::string& document);

bool LooksLikeJson(std::string_view line);

}  // namespace breakwatch::tables
