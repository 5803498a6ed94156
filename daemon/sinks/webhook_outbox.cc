// Webhooks: one post for each event, in order. For Slack a backlog is gathered into one.

#include <fmt/format.h>

#include <deque>

#include "daemon/messages/event_filter.h"
#include "daemon/messages/json_writer.h"
#include "daemon/sinks/outbox.h"
#include "detectors/core/archive.h"

namespace breakwatch {
namespace {

// Escaped, so that a series' name cannot be a link or a mention.
std::string SlackLine(const v1::Event& event) {
  std::string text;
  for (const char c :
       event.message() + (event.has_runbook() ? " Runbook: " + event.runbook() : "")) {
    text += c == '&' ? "&amp;" : c == '<' ? "&lt;" : c == '>' ? "&gt;" : std::string(1, c);
  }
  return text;
}

class Queue : public Outbox {
 public:
  Queue(const Webhook& webhook, EventFilter filter, std::string log_id)
      : filter_(std::move(filter)), format_(webhook.format), log_id_(std::move(log_id)) {}

  void Add(const v1::Event& event) override {
    if (filter_(event)) events_.push_back(event);
  }

  std::optional<Parcel> Next(const Portion& portion, std::int64_t /*now*/) override {
    constexpr std::size_t kLongestSlackText = 35000;  // Slack cuts it off at 40,000.
    if (events_.empty()) return std::nullopt;
    first_ = portion.first;
    end_ = first_ + 1;
    const v1::Event& event = events_[first_];
    std::string key = fmt::format("Idempotency-Key: {}-{}", log_id_, event.seq());
    if (format_ == WebhookFormat::kJson) return Parcel{{ToJson(event), {key}}};
    std::string text = SlackLine(event);
    for (; end_ < events_.size() && end_ - first_ < portion.most_items; ++end_) {
      const std::string line = '\n' + SlackLine(events_[end_]);
      if (text.size() + line.size() > std::min(kLongestSlackText, portion.most_bytes)) break;
      text += line;
    }
    if (end_ > first_ + 1) key += fmt::format("-{}", events_[end_ - 1].seq());
    return Parcel{{fmt::format(R"({{"text":{},"mrkdwn":false}})", JsonString(text)), {key}},
                  end_ - first_};
  }
  void Done(std::int64_t /*now*/) override {
    events_.erase(events_.begin() + static_cast<std::ptrdiff_t>(first_),
                  events_.begin() + static_cast<std::ptrdiff_t>(end_));
  }
  std::chrono::milliseconds pace() const override {
    return std::chrono::seconds(format_ == WebhookFormat::kSlack ? 1 : 0);
  }
  std::size_t waiting() const override { return events_.size(); }

  std::string Bookmark(std::uint64_t read, std::int64_t /*now*/) override {
    for (const v1::Event& event : events_) read = std::min(read, event.seq() - 1);
    return Archived(read);
  }
  std::uint64_t Resume(std::string_view bookmark) override {
    return ArchiveReader(bookmark).Read<std::uint64_t>();
  }

 private:
  EventFilter filter_;
  WebhookFormat format_;
  std::string log_id_;
  std::deque<v1::Event> events_;
  std::size_t first_ = 0;  // The places of those in the last post.
  std::size_t end_ = 0;
};

}  // namespace

std::unique_ptr<Outbox> WebhookOutbox(const Webhook& webhook, EventFilter filter,
                                      std::string log_id) {
  return std::make_unique<Queue>(webhook, std::move(filter), std::move(log_id));
}

}  // namespace breakwatch
