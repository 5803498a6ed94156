#include "daemon/sinks/alert_post.h"

#include <fmt/format.h>

#include <algorithm>

#include "daemon/messages/json_writer.h"

namespace breakwatch {
namespace {

constexpr std::size_t kAlertsPerPost = 500;
constexpr std::size_t kLargestPost = 512 << 10;  // Proxies often stop at a megabyte.

std::string JsonObject(const Labels& labels) {
  std::vector<std::string> members;
  for (const auto& [name, text] : labels)
    members.push_back(JsonString(name) + ':' + JsonString(text));
  return fmt::format("{{{}}}", fmt::join(members, ","));
}

std::string Rfc3339(std::int64_t seconds) {
  return FormatStamp({Calendar::kInstant, seconds * 1'000'000});
}

}  // namespace

bool AlertPost::Add(const Labels& labels, const Labels& annotations, std::int64_t start,
                    std::int64_t end, const std::string& link) {
  const std::string item = fmt::format(
      R"({}{{"labels":{},"annotations":{},"startsAt":"{}","endsAt":"{}"{}}})",
      items_ == 0 ? '[' : ',', JsonObject(labels), JsonObject(annotations), Rfc3339(start),
      Rfc3339(end), link.empty() ? "" : R"(,"generatorURL":)" + JsonString(link));
  if (items_ > 0 && (items_ >= std::min(kAlertsPerPost, portion_.most_items) ||
                     body_.size() + item.size() >= std::min(kLargestPost, portion_.most_bytes)))
    return false;
  body_ += item;
  ++items_;
  return true;
}

std::optional<Outbox::Parcel> AlertPost::Finish() const {
  if (items_ == 0) return std::nullopt;
  return Outbox::Parcel{{body_ + ']'}, items_};
}

}  // namespace breakwatch
