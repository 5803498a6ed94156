#include "daemon/tables/table_plan.h"

#include "base/text.h"
#include "daemon/tables/cell_time.h"
#include "daemon/tables/column_names.h"
#include "daemon/tables/plan_check.h"

namespace breakwatch::tables {
namespace {

class Planner {
 public:
  Planner(const Header& header, std::size_t line, const Rows& rows, const NameSet& wanted,
          const TableOptions& options, const Reporter& reporter)
      : plan_{.names = header.names, .across = header.across},
        names_(header.names),
        line_(line),
        wanted_(wanted),
        options_(options),
        reporter_(reporter) {
    // Footers and damaged rows say nothing about the columns.
    for (const Row* row : rows) {
      if (plan_.across && NamesSummary((*row)[0]) && (*row)[1].empty()) continue;
      if (row->Width() <= names_.size() &&
          row->Filled() >= std::min<std::size_t>(names_.size(), 2) &&
          std::any_of(row->cells.begin(), row->cells.end(),
                      [](std::string_view cell) { return IsData(KindOf(cell)); })) {
        rows_.push_back(row);
      }
    }
    profiles_ = ProfileColumns(rows_, names_.size());
    for (const std::string& name : options.key_columns) {
      plan_.keys.push_back(ColumnOfFlag(names_, "key-columns", name));
    }
  }

  TablePlan Plan() {
    if (plan_.across) {
      PlanAcross();
    } else if (HasSeriesInRows()) {
      PlanSeriesInRows();
    } else if (options_.layout == TableLayout::kAcross) {
      reporter_.Fail(line_, "--layout across needs a header that has times in it");
    } else if (!PlanOwnFormat()) {
      PlanDown();
    }
    CheckPlan(plan_, profiles_, line_, options_, reporter_);
    return std::move(plan_);
  }

 private:
  bool PlanOwnFormat() {
    const auto series = FindColumn(names_, "series");
    const auto value = FindColumn(names_, "value");
    const auto time = FindColumn(names_, "time");
    if (!series || !value || (!time && names_.size() > 2) || !plan_.keys.empty() ||
        !options_.time_column.empty() || options_.layout == TableLayout::kWide) {
      return false;
    }
    // Other columns of text may be further keys, as a country is.
    Columns keys{*series};
    for (std::size_t column = 0; column < names_.size(); ++column) {
      if (profiles_[column].IsText() && column != series && column != time && column != value &&
          !NamesAnnotation(names_[column]) && profiles_[column].times == 0)
        keys.push_back(column);
    }
    if (time && keys.size() > 1) {
      std::vector<std::string> times;
      times.reserve(rows_.size());
      for (const Row* row : rows_) times.emplace_back((*row)[*time]);
      const KeyFinder finder(names_, rows_, times);
      if (4 * (finder.Repeats({*series}) - finder.Repeats(keys)) > rows_.size()) return false;
    }
    plan_.own_format = true;
    plan_.time.main = time;
    plan_.keys = {*series};
    plan_.values = {{*value}};
    return true;
  }

  // Each month once, with perhaps a total.
  bool HasMonthsDown() const {
    std::set<int> months;
    std::size_t count = 0;
    for (const Row* row : rows_) {
      if (const std::optional<int> month = MonthNamed((*row)[0])) {
        months.insert(*month);
        ++count;
      }
    }
    return options_.layout == TableLayout::kAuto && plan_.keys.empty() && count > 1 &&
           months.size() == count && 4 * count >= 3 * rows_.size();
  }

  void PlanAcross() {
    Columns likely;
    Columns possible;
    for (std::size_t column = 0; column < names_.size(); ++column) {
      if (IsTimeHeading(names_[column])) {
        plan_.values.push_back({column, "", std::string(TimeInHeading(names_[column]))});
      } else if (profiles_[column].filled() > 0 && !NamesAnnotation(names_[column])) {
        const bool text = profiles_[column].texts > 0;
        if (text || plan_.values.empty()) {
          (text && plan_.values.empty() ? likely : possible).push_back(column);
        }
      }
    }
    plan_.months_down = HasMonthsDown();
    if (plan_.months_down) return;
    times_.resize(rows_.size());
    if (likely.empty()) std::swap(likely, possible);
    if (plan_.keys.empty()) plan_.keys = finder_.Choose(likely, possible);
    if (plan_.keys.empty() && !likely.empty()) plan_.keys = {likely[0]};
    if (plan_.keys.empty() && rows_.size() > 1) {
      reporter_.Fail(line_, "the times run across, but no column names the rows' series");
    }
    Watch(likely, possible);
  }

  // Names down the side, and columns that are only numbered, as in V1,V2,V3.
  bool HasSeriesInRows() const {
    const bool open =
        options_.layout == TableLayout::kAuto || options_.layout == TableLayout::kAcross;
    if (!open || !options_.time_column.empty() || !plan_.keys.empty() || names_.size() < 4 ||
        !profiles_[0].IsText() || profiles_[0].times > 0 || NamesTime(names_[0])) {
      return false;
    }
    const std::string stem = names_[1].substr(0, names_[1].find_first_of("0123456789"));
    const std::size_t digits = names_[1].size() - stem.size();
    if (digits != 1) return false;
    const std::size_t first = names_[1].back() - '0';
    for (std::size_t column = 1; column < names_.size(); ++column) {
      if (names_[column] != stem + std::to_string(first + column - 1) || profiles_[column].IsText())
        return false;
    }
    return true;
  }

  void PlanSeriesInRows() {
    plan_.across = true;
    plan_.keys = {0};
    for (std::size_t column = 1; column < names_.size(); ++column) {
      plan_.values.push_back({column, "", std::to_string(column)});
    }
  }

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

  void PlanDown() {
    plan_.time = FindTimeColumns(names_, rows_, profiles_, options_);
    if (!plan_.time.main && options_.time_column.empty() && profiles_[0].numbers > 0 &&
        names_.size() > 1) {
      reporter_.Note(line_, "no column holds times, so rows count in order; see --time-column");
    }
    std::string scratch;
    for (const Row* row : rows_) times_.emplace_back(plan_.time.Text(*row, scratch));

    Columns numeric;
    Columns text;
    for (std::size_t column = 0; column < names_.size(); ++column) {
      const ColumnProfile& profile = profiles_[column];
      const std::string& name = names_[column];
      if (plan_.time.Has(column) || Has(plan_.keys, column)) continue;
      if (name.empty() && (profile.filled() == 0 || (column == 0 && profile.texts == 0))) continue;
      if (column == 0 && plan_.time.main && NamesRowNumber(name) && IsRowNumber(column)) continue;
      const bool measured = 2 * profile.measures > profile.filled() && column > plan_.time.main;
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
      reporter_.Note(line_, "the columns are periods of each year; or use --layout wide");
    if (!periods && plan_.time.main && options_.layout == TableLayout::kAuto && rows_.size() > 3 &&
        2 * finder_.Repeats(plan_.keys) >= rows_.size()) {
      reporter_.Note(line_,
                     "most times repeat, which counts as revisions; if the rows belong to several "
                     "series, name the columns that tell them apart with --key-columns");
    }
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
      reporter_.Fail(line_, "no column seems to name the series; give it with --key-columns");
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
    Watch(likely, possible);
  }

  void Watch(const Columns& likely, const Columns& possible) {
    if (!options_.key_columns.empty()) return;
    for (const Columns* columns : {&likely, &possible}) {
      for (const std::size_t column : *columns) {
        if (!Has(plan_.keys, column)) plan_.watched.push_back(column);
      }
    }
  }

  TablePlan plan_;
  const std::vector<std::string>& names_;
  std::size_t line_;
  const NameSet& wanted_;
  const TableOptions& options_;
  const Reporter& reporter_;
  Rows rows_;
  std::vector<ColumnProfile> profiles_;
  std::vector<std::string> times_;
  KeyFinder finder_{names_, rows_, times_};
};

}  // namespace

TablePlan PlanTable(const Header& header, std::size_t line, const Rows& rows, const NameSet& wanted,
                    const TableOptions& options, const Reporter& reporter) {
  return Planner(header, line, rows, wanted, options, reporter).Plan();
}

}  // namespace breakwatch::tables
