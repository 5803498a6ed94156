#pragma once

#include <deque>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "daemon/tables/cell_time.h"
#include "daemon/tables/reporter.h"
#include "daemon/tables/table_plan.h"
#include "daemon/tables/table_reader.h"

namespace breakwatch::tables {

// Hands observations on, oldest first, with each frequency as a series of its own. It holds them
// until Release, since the first rows must show whether either needs doing.
class SeriesSink {
 public:
  struct Item {
    std::optional<double> value;
    std::optional<Stamp> stamp;
    std::size_t line = 0;
    Frequency frequency = Frequency::kAnnual;
    bool summary = false;  // Marked as the whole year's figure, so it may stand alone among months.
  };

  // One frequency of a series.
  struct Strand {
    std::string name;  // Empty until it is known to be a series.
    bool wanted = false;
    std::optional<std::int64_t> latest;
    std::optional<Item> lone;  // Its only observation so far, which may be a slip.
  };

  struct Series {
    std::string name;
    bool wanted = false;
    const Series* lookalike = nullptr;  // An earlier one that may be the same, spelled otherwise.
    bool named = false;                 // Some strand has a name.
    std::unordered_map<Frequency, Strand> strands;
    Strand* recent = nullptr;
    Frequency recent_frequency = Frequency::kAnnual;
  };

  // The references must outlive this.
  SeriesSink(const TableHandlers& handlers, const NameSet& wanted, RowOrder order,
             Reporter& reporter)
      : handlers_(handlers), wanted_(wanted), order_(order), reporter_(reporter) {}

  // Lasts as long as this.
  Series& Find(const std::string& name);

  void Add(Series& series, const Item& item);
  void Problem(std::size_t line, std::string_view why);

  // Whether what is held is so out of order that the rest of the table must be seen first. `live`
  // asks for more proof, since that input may never end.
  bool NeedsWholeTable(bool live) const;
  void Release();
  void Finish();

  // Every series that the table has shown, wanted or not.
  std::vector<std::string> Names() const;

 private:
  struct Held {
    Series* series;  // Null for a problem.
    Item item;
  };
  struct Steps {
    std::size_t forward = 0;
    std::size_t back = 0;  // To a time not seen before; the others are revisions.
    std::size_t late = 0;  // Rows that would be lost: one step back can make many so.
    std::size_t first_back_line = 0;
  };

  Steps CountSteps() const;
  void NameHeldStrands();
  void Name(Series& series, Frequency frequency, bool suffixed, std::size_t line);
  void Deliver(Series& series, const Item& item);
  void Send(Strand& strand, const Item& item);

  const TableHandlers& handlers_;
  const NameSet& wanted_;
  RowOrder order_;
  Reporter& reporter_;
  std::unordered_map<std::string, Series> series_;
  std::unordered_map<std::string, const Series*> by_folded_name_;
  bool holding_ = true;
  std::deque<Held> held_;
  std::deque<std::string> held_problems_;
};

}  // namespace breakwatch::tables
