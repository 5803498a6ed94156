#pragma once

#include <string>
#include <vector>

#include "breakwatch/v1/event.pb.h"
#include "config/settings.h"

namespace breakwatch {

// An empty list lets all through.
struct EventFilter {
  std::vector<Selector> series;
  std::vector<std::string> kinds;
  std::vector<Selector> select;

  bool operator()(const v1::Event& event) const;
};

// These throw std::invalid_argument, naming `source`. Empty texts are left out.
std::vector<Selector> SelectorsIn(std::string_view source, const std::vector<std::string>& texts,
                                  Selector (*read)(std::string) = Selector::Parse);
void RequireKnownKinds(std::string_view source, const std::vector<std::string>& kinds);

}  // namespace breakwatch
