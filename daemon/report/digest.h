#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/stamp.h"
#include "breakwatch/v1/control.pb.h"
#include "breakwatch/v1/news.pb.h"

namespace breakwatch {

// One series' part of a report.
struct Story {
  struct Line {
    v1::News::Topic topic;
    double size;
    std::string time;
    std::string label;
    std::string text;
  };

  v1::News news;
  std::vector<Line> lines;  // The few that matter most, the largest first.
  std::size_t untold = 0;

  // The latest values, as they are monitored, and the place of the first in the period.
  std::vector<std::string> times;
  std::vector<double> values;
  std::size_t start = 0;
  std::vector<std::string> breaks;  // The dates of those that stand.
  std::string transform;            // If the values are not those that were given.
};

struct Digest {
  std::string Title() const;
  std::string Summary() const;

  std::string source;
  std::string period;          // "since 2024-01".
  std::vector<Story> stories;  // By topic, and the largest first.
  // The series without news.
  std::vector<std::string> quiet;
  std::vector<std::string> unheard;  // They have no value in the period.
  std::vector<std::string> warming_up;
  std::optional<std::uint64_t> last_seq;  // Of a daemon.
};

std::string_view HeadingOf(v1::News::Topic topic);

// Gathers events, and makes a digest of those since a time, or of all.
class Digester {
 public:
  using Viewer = std::function<v1::SeriesView(const std::string& series)>;

  explicit Digester(std::optional<Stamp> since) : since_(since) {}

  void Add(const v1::Event& event);

  // `view` is asked only about series that may have news.
  Digest Finish(const std::vector<v1::SeriesStatus>& series, const Viewer& view);

 private:
  std::optional<Stamp> since_;
  std::map<std::string, std::vector<v1::Event>> events_;
  std::map<std::string, std::vector<v1::Event>> group_events_;
};

}  // namespace breakwatch
