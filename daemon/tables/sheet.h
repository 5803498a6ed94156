#pragma once

#include <deque>
#include <map>
#include <memory>
#include <optional>

#include "daemon/tables/row.h"
#include "daemon/tables/workbook.h"

namespace breakwatch::tables {

// Streams a sheet's rows as typed cells. What a cell means can depend on its whole column, and the
// merged ranges are listed last, so the sheet is read twice. All throw std::runtime_error.
class Sheet {
 public:
  Sheet(std::shared_ptr<const Workbook> book, Workbook::Tab tab);

  // How many cells hold one.
  std::size_t numbers() const { return numbers_; }
  // Fills in the next row that is not blank, if there is one. Dates are as in ISO 8601.
  bool Next(Row& row);

 private:
  struct Cell {
    std::size_t row = 0;  // From 1, like the column.
    std::size_t column = 0;
    std::string text;
    std::optional<Workbook::Style> style;  // Of a number.
    bool formula = false;
  };
  struct Column {
    bool clocked = false;  // Midnight must read like its other hours.
    bool fine = false;     // Its times need their milliseconds.
    bool headed_as_clock = false;
    double last_seconds = 0;
    Cell cell;  // The latest, whose `row` is the last one that it covers.
  };

  void Restart();
  void Opened(const XmlStream::Tag& tag);
  void Closed(std::string_view name, std::string_view text);
  Cell* Peek();
  void Survey(const Cell& cell);
  void Spread(Cell cell, bool alone);
  CellType Append(const Column& column, Row& row);

  std::shared_ptr<const Workbook> book_;
  Workbook::Tab tab_;
  std::optional<XmlStream> xml_;
  Cell cell_;
  std::string type_;
  RichText inline_;
  std::deque<Cell> ahead_;

  using Place = std::pair<std::size_t, std::size_t>;
  std::map<Place, Place> merged_;  // From corner to corner.
  std::vector<Column> columns_;
  std::size_t first_column_ = SIZE_MAX;
  std::size_t numbers_ = 0;
  std::size_t rows_ = 0;
  bool computed_ = false;  // Some formula has a result other than 0.
  std::size_t line_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace breakwatch::tables
