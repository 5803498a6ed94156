#include "detectors/catalog/catalog.h"

#include <algorithm>
#include <charconv>

#include "detectors/unit_root/adf.h"
#include "detectors/unit_root/segmented_trend.h"

namespace breakwatch {
namespace {

constexpr TestFlag kTrend{"trend", "none|const|trend", "Deterministic terms"};
constexpr TestFlag kLags{"lags", "N|aic|bic|gs", "Lagged differences, or the rule that picks them"};
constexpr TestFlag kMaxLags{"max-lags", "N", "The most lags that a rule may pick"};
constexpr TestFlag kBreak{"break", "TIME", "First observation of a new regime; repeatable"};
constexpr TestFlag kOmit{"omit", "FROM..TO", "Rows to drop, after lags are formed; repeatable"};
constexpr TestFlag kForm{"form", "free|joined", "Whether the trend may jump at a break"};
constexpr TestFlag kCycle{"cycle", "common|by-regime", "Whether regimes share lags and variance"};

TestResult RunAdf(const TestInput& in) {
  return AdfTest(in.y, {.trend = in.Choose("trend", Trend::kConstant), .lags = in.Lags()});
}

TestResult RunSegmentedTrend(const TestInput& in) {
  return SegmentedTrendTest(in.y, {.breaks = in.breaks,
                                   .trend = in.Choose("trend", Trend::kLinear),
                                   .form = in.Choose("form", SegmentForm::kFree),
                                   .cycle = in.Choose("cycle", Cycle::kCommon),
                                   .lags = in.Lags(),
                                   .omit = in.omit});
}

}  // namespace

const std::vector<CatalogEntry>& Catalog() {
  static const std::vector<CatalogEntry> entries{
      {"adf", "Augmented Dickey-Fuller unit-root test", {kTrend, kLags, kMaxLags}, RunAdf},
      {"segmented-trend",
       "Rappoport-Reichlin test of a unit root against a segmented trend",
       {kTrend, kLags, kMaxLags, kBreak, kOmit, kForm, kCycle},
       RunSegmentedTrend},
  };
  return entries;
}

const CatalogEntry* FindTest(std::string_view name) {
  const auto found = std::find_if(Catalog().begin(), Catalog().end(),
                                  [&](const CatalogEntry& entry) { return entry.name == name; });
  return found == Catalog().end() ? nullptr : &*found;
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
    return {.fixed = Count("lags")};
  }
  return {.rule = Choose("lags", LagRule::kAic), .most = Count("max-lags")};
}

}  // namespace breakwatch
