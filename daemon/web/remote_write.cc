#include "daemon/web/remote_write.h"

#include <fmt/format.h>
#include <snappy.h>

#include <algorithm>
#include <bit>

#include "base/text.h"
#include "daemon/messages/labels.h"
#include "daemon/messages/wire_reader.h"
#include "daemon/runtime/checksum.h"
#include "detectors/monitor/monitor.h"

namespace breakwatch {
namespace {

using Wire = WireReader;

// The fields of WriteRequest, TimeSeries, Label and Sample.
constexpr auto kTimeSeries = Wire::Tag(1, Wire::kBytes);
constexpr auto kLabel = Wire::Tag(1, Wire::kBytes);
constexpr auto kSample = Wire::Tag(2, Wire::kBytes);
constexpr auto kLabelName = Wire::Tag(1, Wire::kBytes);
constexpr auto kLabelValue = Wire::Tag(2, Wire::kBytes);
constexpr auto kValue = Wire::Tag(1, Wire::kFixed64);
constexpr auto kMilliseconds = Wire::Tag(2, Wire::kVarint);

constexpr std::uint64_t kStaleMarker = 0x7ff0000000000002;
constexpr std::size_t kMostLabels = 1000;

// Whether a message is sound, and those in its fields, down to `depth` more levels.
bool Sound(std::string_view message, int depth) {
  Wire field(message);
  while (field.Next()) {
    const bool nested = field.tag() == kTimeSeries || (depth == 1 && field.tag() == kSample);
    if (depth > 0 && nested && !Sound(field.bytes(), depth - 1)) return false;
  }
  return !field.broken();
}

using SeriesName = WrittenNames::Name;

SeriesName NameOf(std::string_view series, const Settings& settings, const MetricTypes& types) {
  SeriesName name;
  std::string_view metric;
  LabelViews labels;
  for (Wire field(series); field.Next() && labels.size() < kMostLabels;) {
    if (field.tag() != kLabel) continue;
    auto& [key, value] = labels.emplace_back();
    for (Wire part(field.bytes()); part.Next();) {
      if (part.tag() == kLabelName) key = part.bytes();
      if (part.tag() == kLabelValue) value = part.bytes();
    }
    if (key == "__name__") metric = value;
    const bool replica = std::ranges::count(settings.prometheus.replica_labels, key) > 0;
    if (replica) name.scraper = static_cast<std::uint32_t>(Checksum(value, name.scraper)) | 1U;
    if (key == "__name__" || replica || value.empty()) labels.pop_back();
  }
  std::sort(labels.begin(), labels.end());
  name.whole = NameWithLabels(metric, std::move(labels), settings.limits.name_length);
  name.type = types.Of(metric);
  name.kept = settings.prometheus.Keeps(name.whole);
  return name;
}

void ReadSample(std::string_view sample, const SeriesName& name, std::int64_t now,
                RowWriter& rows) {
  constexpr std::int64_t kMostAhead = 600000;                // Ten minutes, as in Prometheus.
  constexpr std::int64_t kFarthest = std::int64_t{1} << 52;  // Still fits as microseconds.
  double value = 0;
  std::int64_t milliseconds = 0;
  for (Wire field(sample); field.Next();) {
    if (field.tag() == kValue) value = field.real();
    if (field.tag() == kMilliseconds) milliseconds = static_cast<std::int64_t>(field.number());
  }
  const bool ends = std::bit_cast<std::uint64_t>(value) == kStaleMarker;
  const auto stamp = StampOfMicros(std::clamp(milliseconds, -kFarthest, kFarthest) * 1000);
  // Infinities are ordinary here, as the top quantile of an empty summary for one.
  rows.Add() = {name.whole, ends || Monitor::Refusal(value, Transform::kNone) ? NAN : value, stamp,
                name.scraper, ends ? Mark::kEnd : name.type};
  if (!stamp) {
    rows.Reject(fmt::format("the timestamp {} is not in milliseconds", milliseconds));
  } else if (milliseconds > now + kMostAhead) {
    rows.Reject(
        fmt::format("series {}: its time {} is more than 10 minutes ahead of this machine's clock",
                    Quoted(name.whole), FormatStamp(*stamp)));
  }
}

}  // namespace

std::optional<HttpResponse> UnpackWriteRequest(HttpRequest& request, std::size_t largest) {
  if (request.Header("content-type").find("write.v2") != std::string::npos) {
    return HttpError(415, "only version 1.0 of remote write is taken");
  }
  const std::string packed = std::move(request.body);
  std::size_t length = 0;
  const bool framed = snappy::GetUncompressedLength(packed.data(), packed.size(), &length);
  if (framed && length > largest) {
    return HttpError(
        413,
        fmt::format("unpacked, the body is larger than {} bytes (limits.message_size)", largest));
  }
  if (!framed || !snappy::Uncompress(packed.data(), packed.size(), &request.body)) {
    return HttpError(400, "the body is not in Snappy's block format");
  }
  if (!Sound(request.body, 2)) return HttpError(400, "the body is not a protobuf WriteRequest");
  return std::nullopt;
}

const SeriesName& WrittenNames::Find(std::string_view labels, const Settings& settings,
                                     const MetricTypes& types) {
  const XXH128_hash_t hash = XXH3_128bits(labels.data(), labels.size());
  Entry& entry = entries_[{hash.low64, hash.high64}];
  if (!entry.name) entry.name = std::make_unique<Name>(NameOf(labels, settings, types));
  entry.used = true;
  return *entry.name;
}

void WrittenNames::Age(Clock::time_point now) {
  constexpr std::chrono::minutes kKeptFor{2};
  constexpr std::size_t kMost = 2'000'000;
  if (entries_.size() > kMost) entries_.clear();
  if (now < aged_ + kKeptFor) return;
  aged_ = now;
  for (auto entry = entries_.begin(); entry != entries_.end();) {
    if (std::exchange(entry->second.used, false)) {
      ++entry;
    } else {
      entries_.erase(entry++);
    }
  }
  entries_.rehash(0);
}

void ReadWriteRequest(std::string_view body, const Settings& settings, const MetricTypes& types,
                      std::int64_t now, WrittenNames& names, RowSink& sink) {
  std::vector<Observation> buffer;
  std::vector<std::string_view> samples;
  RowWriter rows(sink, buffer);
  for (Wire series(body); series.Next();) {
    if (series.tag() != kTimeSeries) continue;
    const char* labels_end = series.bytes().data();
    samples.clear();
    for (Wire field(series.bytes()); field.Next();) {
      if (field.tag() == kLabel) labels_end = field.bytes().data() + field.bytes().size();
      if (field.tag() == kSample) samples.push_back(field.bytes());
    }
    const SeriesName& name = names.Find({series.bytes().data(), labels_end}, settings, types);
    if (!name.kept) continue;
    for (const std::string_view sample : samples) ReadSample(sample, name, now, rows);
  }
  rows.Finish();
}

}  // namespace breakwatch
