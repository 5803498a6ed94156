#pragma once

#include <deque>
#include <optional>
#include <string>

#include "daemon/tables/json_records.h"
#include "daemon/tables/line_reader.h"
#include "daemon/tables/row.h"

namespace breakwatch::tables {

// The start of a table, from which its layout is told.
inline constexpr std::size_t kSampleLines = 20'000;
inline constexpr std::size_t kSampleBytes = 2 << 20;

struct NumberedLine {
  std::size_t number;
  std::string text;
};

// The rows of a sheet, of delimited text or of JSON Lines that are not blank, with a view of those
// to come.
class RowQueue {
 public:
  // `start` shows the format. `rest`, if not null, continues it and must outlive this.
  RowQueue(std::deque<NumberedLine> start, LineReader* rest, std::optional<char> separator);

  // Valid until the next Pop. Null at the end.
  const Row* Pop();

  // The row that Pop will give after `skip` others, valid until the Pop after that one. Null past
  // the end, or if the rows before it fill the bound on memory.
  const Row* Peek(std::size_t skip);

  // The rows that `start` held, less those popped.
  Rows Sample();

  // Takes a column out of all rows. With `vintage`, its cell becomes the row's vintage.
  void SetAside(std::size_t column, bool vintage);

  std::size_t held() const { return ahead_.size() - (popped_ ? 1 : 0); }
  bool Paused() { return start_.empty() && rest_ != nullptr && rest_->Paused(); }
  char separator() const { return separator_; }
  const JsonRecords* json() const { return json_ ? &*json_ : nullptr; }

 private:
  std::optional<std::string_view> NextLine();
  bool Read(Row& row);
  bool ReadText(Row& row);
  void TakeAside(Row& row, std::size_t from = 0) const;
  void JoinLines(std::string_view first, Row& row);

  std::deque<NumberedLine> start_;
  LineReader* rest_;
  Sheet* sheet_;
  std::vector<std::pair<std::size_t, bool>> aside_;
  NumberedLine line_{};
  char separator_ = ',';
  std::optional<JsonRecords> json_;
  std::deque<Row> ahead_;
  std::size_t bytes_ahead_ = 0;
  bool popped_ = false;  // The first of ahead_ is the current row.
  Row reused_;           // The current row when none is ahead, which saves allocating.
};

}  // namespace breakwatch::tables
