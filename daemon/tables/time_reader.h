#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/tables/cell_time.h"
#include "daemon/tables/reporter.h"
#include "daemon/tables/row_queue.h"
#include "daemon/tables/table_plan.h"

namespace breakwatch::tables {

// Reads a table's times. The first that depends on the order of day and month, or on what a plain
// number counts, settles that for the table, by looking at the rows to come.
class TimeReader {
 public:
  // The references must outlive this.
  TimeReader(const TablePlan& plan, RowQueue& rows, const TableOptions& options, Reporter& reporter)
      : plan_(plan),
        rows_(rows),
        options_(options),
        reporter_(reporter),
        order_(options.date_order),
        unit_(options.time_unit) {}

  // `text` is from the row last popped, or from the header if the times run across. Throws
  // std::runtime_error if the table leaves its meaning open.
  std::optional<CellTime> Read(std::string_view text, std::size_t line);

  // For a text that Read gave nothing for.
  std::string WhyNot(std::string_view text) const;

 private:
  void ChooseOrder(std::string_view text, std::size_t line);
  std::vector<std::string> NumbersAhead(bool grouped) const;
  void ChooseGrouping(std::string_view text, std::size_t line);
  void ChooseUnit(std::string_view text, std::size_t line);
  void CheckCentury(const CellTime& time, std::string_view text, std::size_t line);

  const TablePlan& plan_;
  RowQueue& rows_;
  const TableOptions& options_;
  Reporter& reporter_;
  DateOrder order_;
  TableTimeUnit unit_;
  std::optional<bool> grouped_years_;
  int per_year_ = 0;  // Periods, if the times are fractional years.
  bool only_usual_unix_times_ = false;
  bool saw_first_year_ = false;
  bool saw_last_year_ = false;
};

}  // namespace breakwatch::tables
