// Tables whose rows are series.

#include "daemon/tables/cell_time.h"
#include "daemon/tables/column_names.h"
#include "daemon/tables/layouts.h"

namespace breakwatch::tables {
namespace {

// Each month once, with perhaps a total.
bool HasMonthsDown(const TableStart& start) {
  std::set<int> months;
  std::size_t count = 0;
  for (const Row* row : start.rows) {
    if (const std::optional<int> month = MonthNamed((*row)[0])) {
      months.insert(*month);
      ++count;
    }
  }
  return start.options.layout == TableLayout::kAuto && count > 1 && months.size() == count &&
         4 * count >= 3 * start.rows.size();
}

}  // namespace

void PlanAcross(const TableStart& start, TablePlan& plan) {
  Columns likely;
  Columns possible;
  for (std::size_t column = 0; column < start.names.size(); ++column) {
    if (IsTimeHeading(start.names[column])) {
      plan.values.push_back({column, "", std::string(TimeInHeading(start.names[column]))});
    } else if (start.profiles[column].filled() > 0 && !NamesAnnotation(start.names[column])) {
      const bool text = start.profiles[column].texts > 0;
      if (text || plan.values.empty()) {
        (text && plan.values.empty() ? likely : possible).push_back(column);
      }
    }
  }
  plan.months_down = plan.keys.empty() && HasMonthsDown(start);
  if (plan.months_down) return;
  const std::vector<std::string> times(start.rows.size());
  if (likely.empty()) std::swap(likely, possible);
  if (plan.keys.empty())
    plan.keys = KeyFinder(start.names, start.rows, times).Choose(likely, possible);
  if (plan.keys.empty() && !likely.empty()) plan.keys = {likely[0]};
  if (plan.keys.empty() && start.rows.size() > 1) {
    start.reporter.Fail(start.line, "the times run across, but no column names the rows' series");
  }
  if (start.options.key_columns.empty()) plan.Watch(likely, possible);
}

bool PlanSeriesInRows(const TableStart& start, TablePlan& plan) {
  const bool open =
      start.options.layout == TableLayout::kAuto || start.options.layout == TableLayout::kAcross;
  if (!open || !start.options.time_column.empty() || !plan.keys.empty() || start.names.size() < 4 ||
      !start.profiles[0].IsText() || start.profiles[0].times > 0 || NamesTime(start.names[0])) {
    return false;
  }
  const std::string stem = start.names[1].substr(0, start.names[1].find_first_of("0123456789"));
  const std::size_t digits = start.names[1].size() - stem.size();
  if (digits != 1) return false;
  const std::size_t first = start.names[1].back() - '0';
  for (std::size_t column = 1; column < start.names.size(); ++column) {
    if (start.names[column] != stem + std::to_string(first + column - 1) ||
        start.profiles[column].IsText())
      return false;
  }
  plan.across = true;
  plan.keys = {0};
  for (std::size_t column = 1; column < start.names.size(); ++column) {
    plan.values.push_back({column, "", std::to_string(column)});
  }
  return true;
}

}  // namespace breakwatch::tables
