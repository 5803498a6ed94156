#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

namespace breakwatch {

// An iCalendar RRULE that repeats by days or longer periods (RFC 5545, 3.3.10).
class Recurrence {
 public:
  // Throws std::invalid_argument with a phrase that can follow "RRULE".
  explicit Recurrence(std::string_view rule);

  // As written, since only the event knows which clock it is on.
  const std::optional<std::string>& until() const { return until_; }

  // Ascending from `first`, which always counts, up to `last`.
  std::vector<std::chrono::sys_days> Days(std::chrono::sys_days first,
                                          std::chrono::sys_days last) const;

 private:
  enum class Frequency { kDaily, kWeekly, kMonthly, kYearly };
  struct Weekday {
    std::chrono::weekday day;
    int place = 0;  // In the month or year, from the end if negative. 0 is every one.
  };

  void Read(const std::string& name, const std::string& value);
  std::chrono::sys_days PeriodStart(std::chrono::sys_days first, int periods) const;
  bool Matches(std::chrono::sys_days day, std::chrono::sys_days first) const;

  std::optional<Frequency> frequency_;
  int interval_ = 1;
  std::optional<int> count_;
  std::optional<std::string> until_;
  std::chrono::weekday week_start_ = std::chrono::Monday;
  std::vector<int> months_;
  std::vector<int> month_days_;
  std::vector<int> year_days_;
  std::vector<int> positions_;
  std::vector<Weekday> weekdays_;
};

}  // namespace breakwatch
