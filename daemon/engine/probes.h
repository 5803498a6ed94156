#pragma once

#include <string>
#include <vector>

#include "breakwatch/v1/control.pb.h"
#include "config/settings.h"

// Finds the patterns in the settings that are likely to be mistakes.

namespace breakwatch {

class Engine;

class Probes {
 public:
  explicit Probes(const Settings& settings);

  // Asks which of them match no series. It must not be sent if there are none.
  v1::Request Question() const;
  bool empty() const { return probes_.empty(); }

  // These give a sentence for each, or for the first few of many.
  std::vector<std::string> Unmatched(const v1::SeriesList& answer) const;
  std::vector<std::string> Lookalikes() const;  // Globs that look like selectors.

 private:
  struct Probe {
    std::string key;
    Selector pattern;
    v1::Pattern::Use use;
  };

  std::vector<Probe> probes_;
};

// The answer to such a question. Throws std::invalid_argument.
v1::SeriesList TryProbes(const Engine& engine, const v1::ListRequest& request);

}  // namespace breakwatch
