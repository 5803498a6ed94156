#pragma once

#include <set>
#include <string>

#include "base/stamp.h"
#include "breakwatch/v1/event.pb.h"

namespace breakwatch {

// Whether a series' `time` is that of `since` or later. A period counts if any of it does.
bool Reaches(const std::string& time, const Stamp& since);

// How far the series had come: a revision's own time is that of an old value.
const std::string& TimeOfTelling(const v1::Event& event);

// Lets each series' events through from the first that is told at `since` or later. Those that a
// revision brings have old times, and are still news.
class SinceFilter {
 public:
  explicit SinceFilter(const Stamp& since) : since_(since) {}
  bool operator()(const v1::Event& event);

 private:
  Stamp since_;
  std::set<std::string> begun_;
};

}  // namespace breakwatch
