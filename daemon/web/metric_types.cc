#include "daemon/web/metric_types.h"

#include <algorithm>
#include <utility>

#include "daemon/messages/wire_reader.h"
#include "daemon/runtime/checksum.h"

namespace breakwatch {
namespace {

using Wire = WireReader;

// The fields of WriteRequest and MetricMetadata.
constexpr auto kMetadata = Wire::Tag(3, Wire::kBytes);
constexpr auto kType = Wire::Tag(1, Wire::kVarint);
constexpr auto kFamily = Wire::Tag(2, Wire::kBytes);

enum Type : std::uint64_t { kUnknown, kCounter, kGauge, kHistogram, kGaugeHistogram, kSummary };

constexpr std::size_t kMostFamilies = 20000;

}  // namespace

bool MetricTypes::Learn(std::string_view request) {
  std::map<std::uint64_t, std::uint64_t> told;
  for (Wire entry(request); entry.Next() && told.size() < kMostFamilies;) {
    if (entry.tag() != kMetadata) continue;
    std::uint64_t type = kUnknown;
    std::string_view family;
    for (Wire field(entry.bytes()); field.Next();) {
      if (field.tag() == kType) type = field.number();
      if (field.tag() == kFamily) family = field.bytes();
    }
    if (type == kUnknown || type > kSummary) continue;
    // Where two targets disagree, neither is believed.
    if (std::uint64_t& known = told.try_emplace(Checksum(family), type).first->second;
        known != type)
      known = kUnknown;
  }
  bool news = false;
  for (const auto& [family, type] : told) {
    if (families_.size() >= kMostFamilies && !families_.contains(family)) continue;
    news = std::exchange(families_[family], type) != type || news;
  }
  return news;
}

std::uint64_t MetricTypes::TypeOf(std::string_view family) const {
  const auto found = families_.find(Checksum(family));
  return found == families_.end() ? std::uint64_t{kUnknown} : found->second;
}

Mark MetricTypes::Of(std::string_view metric) const {
  const std::uint64_t own = TypeOf(metric);
  if (own == kCounter) return Mark::kCounter;
  if (own == kGauge || own == kSummary) return Mark::kGauge;  // A summary's quantiles.
  const std::size_t last = std::min(metric.rfind('_'), metric.size());
  const std::string_view suffix = metric.substr(last);
  const std::uint64_t family = TypeOf(metric.substr(0, last));
  if (family == kCounter && suffix == "_total") return Mark::kCounter;
  if (suffix != "_bucket" && suffix != "_count" && suffix != "_sum") return Mark::kNone;
  if (family == kHistogram || family == kSummary) return Mark::kCounter;
  return family == kGaugeHistogram ? Mark::kGauge : Mark::kNone;
}

}  // namespace breakwatch
