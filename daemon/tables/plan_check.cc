#include "daemon/tables/plan_check.h"

#include "base/text.h"

namespace breakwatch::tables {
namespace {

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

}  // namespace

void CheckPlan(TablePlan& plan, const std::vector<ColumnProfile>& profiles, std::size_t line,
               const TableOptions& options, const Reporter& reporter) {
  const std::vector<std::string>& names = plan.names;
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

}  // namespace breakwatch::tables
