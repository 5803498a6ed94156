#include "daemon/sources/range_query.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "daemon/tables/query_result.h"

namespace breakwatch {
namespace {

constexpr std::int64_t kMostPoints = 10000;  // Prometheus gives 11,000 for each series.
constexpr std::int64_t kPageBytes = 8 << 20;
constexpr std::int64_t kGrowth = 4;

std::string Endpoint(std::string url) {
  while (url.ends_with('/')) url.pop_back();
  const std::string path = "/api/v1/query_range";
  return url.ends_with(path) ? url : url + path;
}

std::string Encoded(std::string_view text) {
  std::string encoded;
  for (const unsigned char c : text)
    encoded += std::isalnum(c) != 0 || c == '_' ? std::string(1, static_cast<char>(c))
                                                : fmt::format("%{:02X}", c);
  return encoded;
}

std::string Seconds(std::int64_t milliseconds) {
  return milliseconds % 1000 == 0
             ? std::to_string(milliseconds / 1000)
             : fmt::format("{}.{:03}", milliseconds / 1000, milliseconds % 1000);
}

}  // namespace

RangeQuery::RangeQuery(const SourceSettings& source, const Limits& limits)
    : source_(source),
      limits_(limits),
      client_(Endpoint(source.prometheus.value_or("")), source.ca_file, source.authorization_file),
      step_(Milliseconds(source.Every())) {}

HeldTable RangeQuery::Page(std::int64_t& next, std::int64_t last) {
  const std::int64_t points = std::min(points_, (last - next) / step_ + 1);
  const std::int64_t end = next + (points - 1) * step_;
  // Prometheus cuts a step in seconds down to nanoseconds, and so may lose a millisecond.
  const std::string step = step_ % 1000 == 0 ? Seconds(step_) : fmt::format("{}ms", step_);
  const HttpGet get{
      .suffix = fmt::format("?query={}&start={}&end={}&step={}",
                            Encoded(source_.query.value_or("")), Seconds(next), Seconds(end), step),
      .timeout = source_.timeout,
      .largest = static_cast<std::size_t>(limits_.reply_size)};
  HttpDocument reply;
  if (const auto failure = client_.Get(get, reply)) {
    // A query that loads too many samples gets 422, and one that takes too long 503 or 504.
    const bool too_much = reply.too_large || failure->status == 422;
    if (too_much || reply.too_slow || failure->status == 503 || failure->status == 504)
      points_ = std::max<std::int64_t>(points / kGrowth, 1);
    if (too_much && points > 1) return Page(next, last);
    throw FetchError(QueryError(std::move(reply.body)).value_or(failure->reason),
                     failure->retry_after);
  }
  const std::int64_t bytes = std::ssize(reply.body) + 1;
  HeldTable table = ParseQueryResult(std::move(reply.body), source_.name, limits_.name_length);
  std::erase_if(table.rows, [&](const HeldTable::Row& row) {
    return row.stamp.ticks < 1000 * next || row.stamp.ticks > 1000 * end;
  });
  if (points == points_) {
    const std::int64_t wanted = std::min<std::int64_t>(kPageBytes, limits_.reply_size / 2);
    points_ = std::clamp<std::int64_t>(points * wanted / bytes, 1,
                                       std::min(kGrowth * points, kMostPoints));
  }
  next = end + step_;
  return table;
}

}  // namespace breakwatch
