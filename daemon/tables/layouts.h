#pragma once

#include "daemon/tables/table_plan.h"

// The layouts that PlanTable chooses among. Each fills in a plan that has its names, and the keys
// that the user has given. Those that return a bool change nothing if the table is not theirs.

namespace breakwatch::tables {

// What is known of a table from its header and its first rows.
struct TableStart {
  const std::vector<std::string>& names;
  std::size_t line;  // Of the header.
  Rows rows;         // Without footers and damaged ones.
  std::vector<ColumnProfile> profiles;
  const NameSet& wanted;
  const TableOptions& options;
  const Reporter& reporter;
};

// The header holds the times.
void PlanAcross(const TableStart& start, TablePlan& plan);

// Names down the side, and columns that are only numbered, as in V1,V2,V3.
bool PlanSeriesInRows(const TableStart& start, TablePlan& plan);

// series,time,value
bool PlanOwnFormat(const TableStart& start, TablePlan& plan);

// Each row has its own time, or none has.
void PlanDown(const TableStart& start, TablePlan& plan);

}  // namespace breakwatch::tables
