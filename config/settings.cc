#include "config/settings.h"

#include "config/text.h"

namespace breakwatch {

const SeriesSettings& Settings::For(const std::string& series) const {
  for (const SeriesRule& rule : rules) {
    if (MatchesGlob(rule.match, series)) return rule.settings;
  }
  return defaults;
}

bool IsLocal(std::string_view address) {
  if (address.starts_with("ipc://")) return true;
  if (address.starts_with("tcp://")) address.remove_prefix(std::string_view("tcp://").size());
  const std::string_view host = address.substr(0, address.rfind(':'));
  const bool numeric = host.find_first_not_of("0123456789.") == std::string_view::npos;
  return (numeric && host.starts_with("127.")) || host == "localhost" || host == "[::1]" ||
         host == "lo";
}

}  // namespace breakwatch
