#include "daemon/tables/key_columns.h"

#include <unordered_set>

#include "daemon/tables/column_names.h"

namespace breakwatch::tables {
namespace {

// No table has more dimensions, and each is tried against all the rows.
constexpr std::size_t kMostCandidates = 64;

bool HasLowerCase(std::string_view text) {
  return std::any_of(text.begin(), text.end(), [](char c) { return c >= 'a' && c <= 'z'; });
}

}  // namespace

std::size_t KeyFinder::Distinct(const Columns& columns, bool with_time) const {
  constexpr std::size_t kMixer = 1'000'003;
  const std::hash<std::string_view> hash;
  std::unordered_set<std::size_t> seen;
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    std::size_t combined = with_time ? hash(times_[i]) : 0;
    for (const std::size_t column : columns)
      combined = combined * kMixer + hash((*rows_[i])[column]);
    seen.insert(combined);
  }
  return seen.size();
}

bool KeyFinder::IsCode(std::size_t column) const {
  return std::all_of(rows_.begin(), rows_.end(), [&](const Row* row) {
    return !(*row)[column].empty() && (*row)[column].find(' ') == std::string_view::npos;
  });
}

// "Country Name" beside "Country Code", or "Reference area" after REF_AREA.
bool KeyFinder::IsLabel(std::size_t column, std::size_t code) const {
  const std::string words = Words(names_[column]);
  const std::string code_words = Words(names_[code]);
  const auto stem = [](const std::string& text) { return text.substr(0, text.rfind(' ')); };
  const bool paired = code_words.ends_with(" code") && !words.ends_with(" code") &&
                      (stem(words) == stem(code_words) || words == stem(code_words));
  const bool follows = column == code + 1 && !HasLowerCase(names_[code]) &&
                       HasLowerCase(names_[column]) && !words.ends_with(" code");
  // A label must not tell rows apart that its code does not.
  return (paired || follows) && IsCode(code) &&
         Distinct({code}, false) == Distinct({code, column}, false);
}

Columns KeyFinder::Choose(const Columns& likely, const Columns& possible) const {
  if (likely.size() > kMostCandidates) return likely;
  Columns keys;
  for (const std::size_t column : likely) {
    const auto labels = [&](std::size_t code) { return code != column && IsLabel(column, code); };
    if (std::none_of(likely.begin(), likely.end(), labels)) keys.push_back(column);
  }
  const std::size_t fewest = Repeats(keys);
  for (const std::size_t column : Columns(keys)) {
    Columns others = keys;
    std::erase(others, column);
    // Free text would give nearly every row a series of its own.
    const std::size_t series = Distinct(keys, false);
    if (!NamesKey(names_[column]) && 2 * series > rows_.size() &&
        series > 2 * Distinct(others, false) && Repeats(others) == fewest) {
      keys = others;
    }
  }
  for (const std::size_t column : Columns(keys)) {
    if (NamesWholeKey(names_[column]) && Distinct({column}, false) == Distinct(keys, false)) {
      keys = {column};
      break;
    }
  }
  std::size_t repeats = Repeats(keys);
  for (std::size_t i = 0; i < std::min(possible.size(), kMostCandidates) && repeats > 0; ++i) {
    keys.push_back(possible[i]);
    const std::size_t left = Repeats(keys);
    if (left == repeats) keys.pop_back();
    repeats = left;
  }
  std::sort(keys.begin(), keys.end());
  return keys;
}

}  // namespace breakwatch::tables
