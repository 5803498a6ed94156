#include "daemon/messages/observation.h"

#include <fmt/format.h>

#include "base/text.h"

namespace breakwatch {

std::string BadTime(std::string_view text) {
  return fmt::format("the time {} is not like {}", Quoted(text), kStampExamples);
}

std::string BadMicros(std::int64_t micros) {
  return fmt::format("unix_micros {} is outside the years 0 to 9999; is it in nanoseconds?",
                     micros);
}

std::optional<std::string> CheckBlockSize(std::size_t series, std::size_t stamps,
                                          std::size_t values) {
  if (series == 0 ? values == 0 : stamps == 0 ? values % series == 0 : values == series * stamps) {
    return std::nullopt;
  }
  return fmt::format("an entry of columns has {} values, for {} series at {} times", values, series,
                     stamps);
}

}  // namespace breakwatch
