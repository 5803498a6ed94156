#pragma once

#include <deque>
#include <string>
#include <unordered_map>
#include <vector>

#include "daemon/tables/reporter.h"
#include "daemon/tables/spool.h"
#include "daemon/tables/table_plan.h"
#include "daemon/tables/table_reader.h"

namespace breakwatch::tables {

// Numbers a table's series, and turns their values into observations, with each frequency of a
// series under a name of its own.
class SeriesNames {
 public:
  // The references must outlive this.
  SeriesNames(const TableHandlers& handlers, const NameSet& wanted, Reporter& reporter)
      : handlers_(handlers), wanted_(wanted), reporter_(reporter) {}

  // The series' number.
  std::uint32_t Find(const std::string& name, std::size_t line);
  const std::string& NameOf(std::uint32_t series) const { return series_[series].name; }
  bool Wanted(std::uint32_t series) const { return series_[series].wanted; }

  // FixNames names the frequencies that Count has been shown. One that only comes later gets its
  // suffix, while the first keeps the plain name. Only the first call of FixNames does anything.
  void Count(const TableValue& value);
  void FixNames();

  void Deliver(const TableValue& value);
  void Finish();

  // Every series that the table has shown, wanted or not, in order of name.
  std::vector<std::string> All() const;

 private:
  // One frequency of a series.
  struct Strand {
    std::string name;  // Empty until it is known to be a series.
    bool wanted = false;
    std::size_t count = 0;
    TableValue first;
    bool lone = false;  // `first` has been held back, since it may be a slip.
  };

  struct Series {
    std::string name;
    bool wanted = false;
    bool named = false;           // Some strand has a name.
    std::vector<Strand> strands;  // Nearly always one.
  };

  Strand& StrandOf(const TableValue& value);
  void Name(Series& series, Strand& strand, bool suffixed);
  void Send(const std::string& name, const TableValue& value) const;
  bool IsWanted(const std::string& name) const { return wanted_.empty() || wanted_.contains(name); }

  const TableHandlers& handlers_;
  const NameSet& wanted_;
  Reporter& reporter_;
  std::deque<Series> series_;
  std::unordered_map<std::string, std::uint32_t> by_name_;
  std::unordered_map<std::string, std::uint32_t> by_folded_name_;
  bool fixed_ = false;
};

}  // namespace breakwatch::tables
