#pragma once

#include <optional>
#include <set>
#include <string>
#include <unordered_map>

#include "daemon/tables/reporter.h"
#include "daemon/tables/row_queue.h"
#include "daemon/tables/table_plan.h"

namespace breakwatch::tables {

// Reads a table's values. The first that depends on the decimal mark settles it for the table, by
// looking at the rows to come.
class NumberReader {
 public:
  // The references must outlive this.
  NumberReader(const TablePlan& plan, RowQueue& rows, DecimalMark decimal, Reporter& reporter)
      : plan_(plan), rows_(rows), decimal_(decimal), reporter_(reporter) {}

  // `row` is the one last popped. Throws std::runtime_error if the table leaves the mark open.
  std::optional<double> Read(const Row& row, const ValueColumn& column, std::uint32_t series);

  // What a cell of the series should be like.
  std::string Example(std::uint32_t series) const;

 private:
  double ReadTyped(const Row& row, std::size_t column, std::uint32_t series);
  void ChooseDecimalMark(const Row& row, const ValueColumn& own);

  const TablePlan& plan_;
  RowQueue& rows_;
  DecimalMark decimal_;
  Reporter& reporter_;
  std::set<std::size_t> with_hundreds_;  // Columns that have had a number like 987.
  // By series, as its first value has it.
  std::unordered_map<std::uint32_t, std::string> units_;
  std::unordered_map<std::uint32_t, CellType> types_;
};

}  // namespace breakwatch::tables
