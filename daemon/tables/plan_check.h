#pragma once

#include <vector>

#include "daemon/tables/table_plan.h"

namespace breakwatch::tables {

// Refuses a plan whose series lack sound names, notes what it leaves out, and sets its least width.
void CheckPlan(TablePlan& plan, const std::vector<ColumnProfile>& profiles, std::size_t line,
               const TableOptions& options, const Reporter& reporter);

}  // namespace breakwatch::tables
