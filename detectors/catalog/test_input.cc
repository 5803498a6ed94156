#include "detectors/catalog/test_input.h"

#include <charconv>

namespace breakwatch {

std::optional<std::size_t> TestInput::OneBreak() const {
  if (breaks.size() > 1) throw std::invalid_argument("this test takes only one --break");
  return breaks.empty() ? std::nullopt : std::optional(breaks.front());
}

std::optional<double> TestInput::Number(std::string_view flag) const {
  const auto found = flags.find(flag);
  if (found == flags.end()) return std::nullopt;
  const std::string& text = found->second;
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) {
    throw std::invalid_argument("--" + found->first + " takes a number, not '" + text + "'");
  }
  return value;
}

std::optional<int> TestInput::Count(std::string_view flag) const {
  constexpr double kLargest = 1e9;
  const std::optional<double> value = Number(flag);
  if (!value) return std::nullopt;
  if (*value < 0 || *value > kLargest || *value != std::floor(*value)) {
    throw std::invalid_argument("--" + std::string(flag) + " takes a whole number from 0 up");
  }
  return static_cast<int>(*value);
}

LagChoice TestInput::Lags() const {
  const auto found = flags.find("lags");
  if (found != flags.end() && found->second.find_first_of("0123456789") != std::string::npos) {
    const std::optional<int> fixed = Count("lags");
    if (const std::optional<int> most = Count("max-lags"); most && fixed > most)
      throw std::invalid_argument("--lags is more than --max-lags; drop one of them");
    return {.fixed = fixed};
  }
  return {.rule = Choose("lags", LagRule::kBic), .most = Count("max-lags")};
}

}  // namespace breakwatch
