#pragma once

#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "daemon/tables/number_reader.h"
#include "daemon/tables/row_sorter.h"
#include "daemon/tables/series_names.h"
#include "daemon/tables/time_reader.h"

namespace breakwatch::tables {

// Turns rows into observations by a plan, and tells a footer from a bad row.
class RowReader {
 public:
  // The references must outlive this. `line` is the header's.
  RowReader(TablePlan plan, std::size_t line, RowQueue& rows, const TableOptions& options,
            SeriesNames& series, RowSorter& sorter, Reporter& reporter);

  // Takes the row last popped.
  void Read(const Row& row);
  void Finish();

  // Whether the header alone has named every series.
  bool HasFixedSeries() const { return plan_.keys.empty() && rows_.json() == nullptr; }

 private:
  // The rows that have the same keys.
  struct Group {
    std::string name;
    // For each value column, or one for them all. Empty if the name is not printable.
    std::vector<std::uint32_t> series;
    Frequency frequency = Frequency::kAnnual;
    TickRange span{INT64_MAX, INT64_MIN};  // Of the times so far.
    std::size_t watched = 0;               // A hash of those cells in the last row.
  };

  void AddNewJsonKeys(const Row& row);
  bool FitsHeader(const Row& row) const;
  bool HasNumber(const Row& row) const;
  bool IsHeaderAgain(const Row& row) const;
  bool CouldBeFooter(const Row& row);
  void Reject(const Row& row, std::string why);
  void ReportSuspects();
  Group& GroupOf(const Row& row, std::size_t line);
  void RequireOneSeries(const Row& row, const std::optional<CellTime>& time, Group& group);
  void ReadValues(const Row& row, const std::optional<CellTime>& time, Group& group);

  TablePlan plan_;
  RowQueue& rows_;
  SeriesNames& series_;
  RowSorter& sorter_;
  Reporter& reporter_;
  TimeReader times_;
  NumberReader numbers_;
  bool periods_ = false;  // The header has a part in the times.
  std::size_t last_sampled_line_;
  bool any_data_ = false;
  bool all_timed_ = true;
  std::vector<std::optional<CellTime>> header_times_;
  std::unordered_map<std::string, Group> groups_;
  Group* recent_ = nullptr;
  // A footer if the table ends here, and otherwise problems.
  std::vector<std::pair<std::size_t, std::string>> suspects_;
  std::string key_;
  std::string scratch_;
};

}  // namespace breakwatch::tables
