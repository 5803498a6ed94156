// Tables whose rows are times.

#include "base/text.h"
#include "daemon/tables/cell_time.h"
#include "daemon/tables/column_names.h"
#include "daemon/tables/layouts.h"

namespace breakwatch::tables {
namespace {

class DownPlanner {
 public:
  DownPlanner(const TableStart& start, TablePlan& plan) : start_(start), plan_(plan) {}

  void Plan() {
    plan_.time = FindTimeColumns(names_, rows_, profiles_, options_);
    if (!plan_.time.main && options_.time_column.empty() && profiles_[0].numbers > 0 &&
        names_.size() > 1) {
      start_.reporter.Note(start_.line,
                           "no column holds times, so rows count in order; see --time-column");
    }
    std::string scratch;
    for (const Row* row : rows_) times_.emplace_back(plan_.time.Text(*row, scratch));

    Columns numeric;
    Columns text;
    const bool has_value = std::ranges::any_of(names_, NamesValue);
    for (std::size_t column = 0; column < names_.size(); ++column) {
      const ColumnProfile& profile = profiles_[column];
      const std::string& name = names_[column];
      if (plan_.time.Has(column) || Has(plan_.keys, column)) continue;
      if (name.empty() && (profile.filled() == 0 || (column == 0 && profile.texts == 0))) continue;
      if (column == 0 && plan_.time.main && NamesRowNumber(name) && IsRowNumber(column)) continue;
      const bool measured = profile.IsMeasured() && column > plan_.time.main && !has_value;
      const bool series = wanted_.contains(name) || (NamesValue(name) && profile.filled() > 0) ||
                          (measured && !NamesKey(name));
      if (!series && NamesAnnotation(name) && (profile.IsText() || profile.numbers == 0)) continue;
      if (series || !profile.IsText()) {
        numeric.push_back(column);
      } else if (2 * profile.times <= profile.filled() && !NamesTime(name)) {
        text.push_back(column);
      }
    }
    // Then each cell is reported, which says more than "no numbers" would.
    if (numeric.empty() && !text.empty()) {
      numeric.push_back(text.back());
      text.pop_back();
    }
    FindKeys(numeric, text);

    const bool periods = HasPeriodsAcross(numeric);
    for (const std::size_t column : numeric) {
      if (!periods) {
        const bool bare = !plan_.keys.empty() && NamesValue(names_[column]) && column == numeric[0];
        plan_.values.push_back({column, bare ? "" : names_[column]});
      } else if (IsPeriod(column)) {
        plan_.values.push_back({column, "", names_[column]});
      }
    }
    if (periods)
      start_.reporter.Note(start_.line,
                           "the columns are periods of each year; or use --layout wide");
  }

 private:
  // Months or quarters across, beside a column of years.
  bool IsPeriod(std::size_t column) const {
    std::string text;
    JoinPeriod("2000", names_[column], text);
    return !StartsWithDigit(names_[column]) && ParseCellTime(text) && !names_[column].empty();
  }

  bool HasPeriodsAcross(const Columns& numeric) const {
    if (!plan_.time.main || plan_.time.period || options_.layout != TableLayout::kAuto)
      return false;
    const auto named = [&](std::string_view list) { return FindColumn(names_, list).has_value(); };
    const auto periods = std::count_if(numeric.begin(), numeric.end(),
                                       [&](std::size_t column) { return IsPeriod(column); });
    return !rows_.empty() && AllDigits(times_[0]) && IsTimeHeading(times_[0]) &&
           ((periods >= 12 && !named("w1|w01")) || (named("q1|qtr1") && named("q4|qtr4"))) &&
           !std::any_of(names_.begin(), names_.end(), [&](auto& n) { return wanted_.contains(n); });
  }

  bool IsRowNumber(std::size_t column) const {
    return profiles_[column].wholes == rows_.size() && !wanted_.contains(names_[column]) &&
           (rows_.empty() || IsAmong((*rows_[0])[column], "0|1")) &&
           std::adjacent_find(rows_.begin(), rows_.end(), [&](const Row* a, const Row* b) {
             return ParseNumber((*a)[column]).value_or(0) + 1 != ParseNumber((*b)[column]);
           }) == rows_.end();
  }

  // Whether the few rows that share a time are one observation, described in two ways.
  bool RepeatsAreCopies(const Columns& numeric, std::size_t repeats) const {
    if (repeats == 0 || 3 * repeats > rows_.size()) return false;
    return std::any_of(numeric.begin(), numeric.end(), [&](std::size_t column) {
      std::set<std::string_view> cells;
      for (const Row* row : rows_) cells.insert((*row)[column]);
      // A column of few values would agree by chance.
      return cells.size() >= 20 && 10 * finder_.Repeats({column}) >= 9 * repeats;
    });
  }

  // Moves out of `numeric` what turns out to be no series.
  void FindKeys(Columns& numeric, const Columns& text) {
    if (options_.layout == TableLayout::kWide) return;
    const auto named = std::find_if(numeric.begin(), numeric.end(),
                                    [&](std::size_t column) { return NamesValue(names_[column]); });
    const std::size_t value = named == numeric.end() ? names_.size() : *named;
    const bool sdmx = value < names_.size() && Words(names_[value]) == "obs value";
    const std::size_t repeats = finder_.Repeats({});
    const auto names_key = [&](std::size_t column) { return NamesKey(names_[column]); };
    if (options_.layout == TableLayout::kAuto && plan_.keys.empty() && plan_.time.main &&
        std::none_of(text.begin(), text.end(), names_key) && RepeatsAreCopies(numeric, repeats)) {
      return;
    }

    Columns likely;
    Columns possible;
    for (const std::size_t column : text) {
      const bool leads = !numeric.empty() && column < (value < names_.size() ? value : numeric[0]);
      (leads || (!sdmx && NamesKey(names_[column])) ? likely : possible).push_back(column);
    }
    for (const std::size_t column : numeric) {
      const ColumnProfile& profile = profiles_[column];
      if (column == value || column == numeric.back() || profile.filled() == 0 ||
          profile.wholes < profile.numbers || wanted_.contains(names_[column])) {
        continue;
      }
      const bool leads = column < plan_.time.main;
      if (sdmx ? leads
               : repeats > 0 && (leads || NamesKey(names_[column])) &&
                     finder_.Repeats({column}) < repeats) {
        likely.push_back(column);
      } else if (column < value && value < names_.size() && !text.empty()) {
        possible.push_back(column);
      }
    }
    if (sdmx && likely.empty() && plan_.time.main > value) std::swap(likely, possible);
    std::sort(likely.begin(), likely.end());

    if (plan_.keys.empty()) {
      const Columns keys = finder_.Choose(likely, possible);
      const bool by_heading =
          !wanted_.empty() && std::all_of(wanted_.begin(), wanted_.end(), [&](const auto& name) {
            return std::find(names_.begin(), names_.end(), name) != names_.end();
          });
      const bool keyed =
          value < names_.size() || std::any_of(keys.begin(), keys.end(), [&](std::size_t column) {
            return NamesKey(names_[column]) || column < plan_.time.main;
          });
      if (options_.layout == TableLayout::kLong || finder_.Repeats(keys) < repeats ||
          (keyed && !by_heading)) {
        plan_.keys = keys;
      }
    }
    if (plan_.keys.empty() && options_.layout == TableLayout::kLong) {
      start_.reporter.Fail(start_.line,
                           "no column seems to name the series; give it with --key-columns");
    }
    std::erase_if(numeric, [&](std::size_t column) {
      if (plan_.keys.empty() || column == value) return false;
      if (Has(plan_.keys, column)) return true;
      // Beside a long table's value, other numbers may only describe it.
      return value < names_.size() && (sdmx || column < value || profiles_[column].filled() == 0 ||
                                       NamesAnnotation(names_[column]));
    });
    std::erase_if(possible, [&](std::size_t column) { return sdmx || Has(numeric, column); });
    std::erase_if(likely, [&](std::size_t column) { return Has(numeric, column); });
    if (options_.key_columns.empty()) plan_.Watch(likely, possible);
  }

  const TableStart& start_;
  TablePlan& plan_;
  const std::vector<std::string>& names_ = start_.names;
  const Rows& rows_ = start_.rows;
  const std::vector<ColumnProfile>& profiles_ = start_.profiles;
  const NameSet& wanted_ = start_.wanted;
  const TableOptions& options_ = start_.options;
  std::vector<std::string> times_;
  KeyFinder finder_{names_, rows_, times_};
};

}  // namespace

bool PlanOwnFormat(const TableStart& start, TablePlan& plan) {
  const auto series = FindColumn(start.names, "series");
  const auto value = FindColumn(start.names, "value");
  const auto time = FindColumn(start.names, "time");
  if (!series || !value || (!time && start.names.size() > 2) || !plan.keys.empty() ||
      !start.options.time_column.empty() || start.options.layout == TableLayout::kWide) {
    return false;
  }
  // Other columns of text may be further keys, as a country is.
  Columns keys{*series};
  for (std::size_t column = 0; column < start.names.size(); ++column) {
    if (start.profiles[column].IsText() && column != series && column != time && column != value &&
        !NamesAnnotation(start.names[column]) && start.profiles[column].times == 0)
      keys.push_back(column);
  }
  if (time && keys.size() > 1) {
    std::vector<std::string> times;
    times.reserve(start.rows.size());
    for (const Row* row : start.rows) times.emplace_back((*row)[*time]);
    const KeyFinder finder(start.names, start.rows, times);
    if (4 * (finder.Repeats({*series}) - finder.Repeats(keys)) > start.rows.size()) return false;
  }
  plan.own_format = true;
  plan.time.main = time;
  plan.keys = {*series};
  plan.values = {{*value}};
  return true;
}

void PlanDown(const TableStart& start, TablePlan& plan) { DownPlanner(start, plan).Plan(); }

}  // namespace breakwatch::tables
