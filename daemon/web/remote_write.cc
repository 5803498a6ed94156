#include "daemon/web/remote_write.h"

#include <fmt/format.h>
#include <snappy.h>

#include <algorithm>
#include <bit>
#include <deque>

#include "base/text.h"
#include "daemon/messages/wire_reader.h"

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

bool IsLabelName(std::string_view name) {
  const auto letter = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
  };
  return !name.empty() && std::isdigit(static_cast<unsigned char>(name[0])) == 0 &&
         std::all_of(name.begin(), name.end(), letter);
}

// Whether a message is sound, and those in its fields, down to `depth` more levels.
bool Sound(std::string_view message, int depth) {
  Wire field(message);
  while (field.Next()) {
    const bool nested = field.tag() == kTimeSeries || (depth == 1 && field.tag() == kSample);
    if (depth > 0 && nested && !Sound(field.bytes(), depth - 1)) return false;
  }
  return !field.broken();
}

struct SeriesName {
  std::string metric;
  std::string whole;
};

SeriesName NameOf(std::string_view series) {
  SeriesName name;
  std::vector<std::pair<std::string_view, std::string_view>> labels;
  for (Wire field(series); field.Next() && labels.size() < kMostLabels;) {
    if (field.tag() != kLabel) continue;
    auto& [key, value] = labels.emplace_back();
    for (Wire part(field.bytes()); part.Next();) {
      if (part.tag() == kLabelName) key = part.bytes();
      if (part.tag() == kLabelValue) value = part.bytes();
    }
    if (key == "__name__") name.metric = value;
    if (key == "__name__" || value.empty()) labels.pop_back();
  }
  std::sort(labels.begin(), labels.end());
  name.whole = name.metric;
  for (const auto& label : labels) {
    name.whole.append(&label == &labels.front() ? "{" : ",").append(label.first).append("=\"");
    for (const char c : label.second) {
      if (c == '"' || c == '\\' || c == '\n') name.whole += '\\';
      name.whole += c == '\n' ? 'n' : c;
    }
    name.whole += &label == &labels.back() ? "\"}" : "\"";
  }
  return name;
}

bool Kept(const SeriesName& name, const PrometheusRule& rule) {
  const auto matches = [&](const std::string& pattern) {
    return MatchesGlob(pattern, name.metric) || MatchesGlob(pattern, name.whole);
  };
  return std::ranges::any_of(rule.keep, matches) && std::ranges::none_of(rule.drop, matches);
}

void ReadSample(std::string_view sample, std::string_view name, RowWriter& rows) {
  constexpr std::int64_t kFarthest = std::int64_t{1} << 52;  // Still fits as microseconds.
  double value = 0;
  std::int64_t milliseconds = 0;
  for (Wire field(sample); field.Next();) {
    if (field.tag() == kValue) value = field.real();
    if (field.tag() == kMilliseconds) milliseconds = static_cast<std::int64_t>(field.number());
  }
  if (std::bit_cast<std::uint64_t>(value) == kStaleMarker) return;
  const auto stamp = StampOfMicros(std::clamp(milliseconds, -kFarthest, kFarthest) * 1000);
  rows.Add() = {name, value, stamp};
  if (!stamp) rows.Reject(fmt::format("the timestamp {} is not in milliseconds", milliseconds));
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

void ReadWriteRequest(std::string_view body, const PrometheusRule& rule, RowSink& sink) {
  constexpr std::size_t kMostNamesHeld = 1024;
  std::vector<Observation> buffer;
  std::deque<std::string> names;
  RowWriter rows(sink, buffer);
  for (Wire series(body); series.Next();) {
    if (series.tag() != kTimeSeries) continue;
    SeriesName name = NameOf(series.bytes());
    if (!Kept(name, rule)) continue;
    if (names.size() == kMostNamesHeld) {
      rows.Finish();
      names.clear();
    }
    names.push_back(std::move(name.whole));
    for (Wire field(series.bytes()); field.Next();) {
      if (field.tag() == kSample) ReadSample(field.bytes(), names.back(), rows);
    }
  }
  rows.Finish();
}

std::map<std::string, std::string> LabelsIn(std::string_view series) {
  std::map<std::string, std::string> labels;
  for (std::size_t at = series.find('{'); at < series.size(); ++at) {
    if (series.substr(at) == "}") return labels;
    const std::size_t equals = series.find("=\"", at);
    const std::string_view key = series.substr(at + 1, equals - at - 1);
    if (equals == std::string_view::npos || !IsLabelName(key) ||
        series[at] != (labels.empty() ? '{' : ',')) {
      break;
    }
    std::string& value = labels[std::string(key)];
    for (at = equals + 2; at + 1 < series.size() && series[at] != '"'; ++at) {
      const bool escaped = series[at] == '\\';
      if (escaped) ++at;
      value += escaped && series[at] == 'n' ? '\n' : series[at];
    }
  }
  return {};
}

}  // namespace breakwatch
