#include "config/settings.h"

#include "config/text.h"

namespace breakwatch {

const SeriesSettings& Settings::For(const std::string& series) const {
  for (const SeriesRule& rule : rules) {
    if (MatchesGlob(rule.match, series)) return rule.settings;
  }
  return defaults;
}

}  // namespace breakwatch
