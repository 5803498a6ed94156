#include "daemon/web/http.h"

#include <charconv>

#include "daemon/messages/json_writer.h"

namespace breakwatch {
namespace {

std::optional<std::string> Decoded(std::string_view text, bool plus_is_space) {
  std::string decoded;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '%') {
      decoded += plus_is_space && text[i] == '+' ? ' ' : text[i];
      continue;
    }
    const std::string_view digits = text.substr(i + 1, 2);
    unsigned char byte = 0;
    const char* end = std::from_chars(digits.data(), digits.data() + digits.size(), byte, 16).ptr;
    if (end - digits.data() != 2) return std::nullopt;
    decoded += static_cast<char>(byte);
    i += 2;
  }
  return decoded;
}

// Returns what comes before the first `separator`, and leaves what comes after it.
std::string_view TakeUntil(std::string_view& text, char separator) {
  const std::string_view taken = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(taken.size() + 1, text.size()));
  return taken;
}

}  // namespace

std::string HttpRequest::Header(const std::string& name) const {
  const auto found = headers.find(name);
  return found == headers.end() ? "" : found->second;
}

bool HttpRequest::SetTarget(std::string_view target) {
  const std::optional<std::string> decoded = Decoded(TakeUntil(target, '?'), false);
  if (!decoded) return false;
  path = *decoded;
  while (!target.empty()) {
    std::string_view pair = TakeUntil(target, '&');
    const std::optional<std::string> name = Decoded(TakeUntil(pair, '='), true);
    const std::optional<std::string> value = Decoded(pair, true);
    if (!name || !value) return false;
    if (!name->empty()) query[*name] = *value;
  }
  return true;
}

HttpResponse HttpError(unsigned status, std::string_view why) {
  return {.status = status, .body = "{\"error\":" + JsonString(why) + "}\n"};
}

}  // namespace breakwatch
