#include "daemon/tables/table_plan.h"

#include "base/text.h"
#include "daemon/tables/column_names.h"
#include "daemon/tables/layouts.h"

namespace breakwatch::tables {
namespace {

// Footers and damaged rows say nothing about the columns.
Rows SoundRows(const Header& header, Rows rows) {
  const std::size_t width = header.names.size();
  std::erase_if(rows, [&](const Row* row) {
    return (header.across && NamesSummary((*row)[0]) && (*row)[1].empty()) ||
           row->Width() > width || row->Filled() < std::min<std::size_t>(width, 2) ||
           std::ranges::none_of(row->cells, [](auto cell) { return IsData(KindOf(cell)); });
  });
  return rows;
}

std::string List(const std::vector<std::string>& names, const Columns& columns) {
  constexpr std::size_t kMostListed = 8;
  std::string list;
  for (std::size_t i = 0; i < std::min(columns.size(), kMostListed); ++i) {
    const std::string& name = names[columns[i]];
    list += (i > 0 ? ", " : "") + (name.empty() ? std::to_string(columns[i] + 1) : Quoted(name));
  }
  if (columns.size() > kMostListed)
    list += fmt::format(" and {} more", columns.size() - kMostListed);
  return list;
}

// Throws unless every series has a name of its own, and says what was left out.
void Check(const TableStart& start, TablePlan& plan) {
  const auto& [names, line, rows, profiles, wanted, options, reporter] = start;
  if (plan.values.empty()) reporter.Fail(line, "no column holds values");
  std::vector<bool> used(names.size());
  std::set<std::string_view> seen;
  for (const ValueColumn& value : plan.values) {
    const std::string& name = names[value.column];
    if (name.empty()) reporter.Fail(line, fmt::format("column {} has no name", value.column + 1));
    if (!seen.insert(name).second) reporter.Fail(line, "two columns are named " + Quoted(name));
    if (!IsPrintable(name)) {
      reporter.Fail(line, fmt::format("the name {} is not printable text; if the file is not "
                                      "UTF-8, give its --encoding",
                                      Quoted(name)));
    }
    used[value.column] = true;
  }
  Columns left_out;
  for (std::size_t column = 0; column < names.size(); ++column) {
    if (used[column] || plan.time.Has(column) || Has(plan.keys, column)) {
      plan.least_width = column + 1;
    } else if (profiles[column].filled() > 0) {
      left_out.push_back(column);
    }
  }
  if (!plan.keys.empty() && !plan.own_format && options.key_columns.empty()) {
    reporter.Note(line, fmt::format("series are named by {}; --key-columns changes that",
                                    List(names, plan.keys)));
  }
  if (!left_out.empty())
    reporter.Note(line, "left out, as no series: column " + List(names, left_out));
}

}  // namespace

void TablePlan::Watch(const Columns& likely, const Columns& possible) {
  for (const Columns* columns : {&likely, &possible}) {
    for (const std::size_t column : *columns) {
      if (!Has(keys, column)) watched.push_back(column);
    }
  }
}

TablePlan PlanTable(const Header& header, std::size_t line, const Rows& rows, const NameSet& wanted,
                    const TableOptions& options, const Reporter& reporter) {
  TableStart start{header.names, line, SoundRows(header, rows), {}, wanted, options, reporter};
  start.profiles = ProfileColumns(start.rows, header.names.size());
  TablePlan plan{.names = header.names, .across = header.across};
  for (const std::string& name : options.key_columns) {
    plan.keys.push_back(ColumnOfFlag(plan.names, "key-columns", name));
  }
  if (plan.across) {
    PlanAcross(start, plan);
  } else if (!PlanSeriesInRows(start, plan)) {
    if (options.layout == TableLayout::kAcross)
      reporter.Fail(line, "--layout across needs a header that has times in it");
    if (!PlanOwnFormat(start, plan)) PlanDown(start, plan);
  }
  for (ValueColumn& value : plan.values) value.measured = start.profiles[value.column].IsMeasured();
  Check(start, plan);
  return plan;
}

}  // namespace breakwatch::tables
