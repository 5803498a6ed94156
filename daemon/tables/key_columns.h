#pragma once

#include <string>
#include <vector>

#include "daemon/tables/row.h"

namespace breakwatch::tables {

using Columns = std::vector<std::size_t>;

inline bool Has(const Columns& columns, std::size_t column) {
  return std::find(columns.begin(), columns.end(), column) != columns.end();
}

// Finds the columns that tell one series from another, by trying them on a table's first rows.
class KeyFinder {
 public:
  // `times` has each row's time. All must outlive this.
  KeyFinder(const std::vector<std::string>& names, const Rows& rows,
            const std::vector<std::string>& times)
      : names_(names), rows_(rows), times_(times) {}

  // How many rows would repeat a time within a series, if these were the keys.
  std::size_t Repeats(const Columns& keys) const { return rows_.size() - Distinct(keys, true); }

  // Takes `likely` but for labels of codes and free text, and then those of `possible` without
  // which times would repeat. Constant columns stay, so that a name does not depend on what else
  // was downloaded.
  Columns Choose(const Columns& likely, const Columns& possible) const;

 private:
  std::size_t Distinct(const Columns& columns, bool with_time) const;
  bool IsCode(std::size_t column) const;
  bool IsLabel(std::size_t column, std::size_t code) const;

  const std::vector<std::string>& names_;
  const Rows& rows_;
  const std::vector<std::string>& times_;
};

}  // namespace breakwatch::tables
