#pragma once

#include <string>
#include <vector>

#include "breakwatch/v1/event.pb.h"

namespace breakwatch {

// An empty list lets all through.
struct EventFilter {
  std::vector<std::string> series;  // Patterns.
  std::vector<std::string> kinds;
  // Patterns for series whose breaks a group speaks for.
  std::vector<std::string> grouped;

  bool operator()(const v1::Event& event) const;
};

// Throws std::invalid_argument, naming `source`.
void RequireKnownKinds(std::string_view source, const std::vector<std::string>& kinds);

}  // namespace breakwatch
