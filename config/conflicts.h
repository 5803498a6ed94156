#pragma once

#include <optional>
#include <string>

#include "config/settings.h"

// Rules that span several settings.

namespace breakwatch {

struct Conflict {
  std::string key;
  std::string problem;  // A phrase that can follow the key.
};

std::optional<Conflict> FindConflict(const Settings& settings);

// A key that differs between the two, and that a running daemon cannot change.
std::optional<std::string> KeyThatNeedsRestart(const Settings& running, const Settings& wanted);

}  // namespace breakwatch
