// Webhooks: one post for each event, in order.

#include <fmt/format.h>

#include <deque>

#include "daemon/messages/event_filter.h"
#include "daemon/messages/json_writer.h"
#include "daemon/sinks/outbox.h"
#include "detectors/core/archive.h"

namespace breakwatch {
namespace {

// Escaped, so that a series' name cannot be a link or a mention.
std::string SlackBody(const v1::Event& event) {
  std::string text;
  for (const char c : event.message()) {
    text += c == '&' ? "&amp;" : c == '<' ? "&lt;" : c == '>' ? "&gt;" : std::string(1, c);
  }
  return fmt::format(R"({{"text":{},"mrkdwn":false}})", JsonString(text));
}

class Queue : public Outbox {
 public:
  Queue(const Webhook& webhook, std::string log_id)
      : filter_{webhook.series, webhook.kinds},
        format_(webhook.format),
        log_id_(std::move(log_id)) {}

  void Add(const v1::Event& event) override {
    if (filter_(event)) events_.push_back(event);
  }

  std::optional<HttpPost> Next(std::int64_t /*now*/) override {
    if (events_.empty()) return std::nullopt;
    const v1::Event& event = events_.front();
    return HttpPost{format_ == WebhookFormat::kSlack ? SlackBody(event) : ToJson(event),
                    {fmt::format("Idempotency-Key: {}-{}", log_id_, event.seq())}};
  }
  void Done(std::int64_t /*now*/) override { events_.pop_front(); }
  std::size_t waiting() const override { return events_.size(); }

  std::string Bookmark(std::uint64_t read, std::int64_t /*now*/) override {
    return Archived(events_.empty() ? read : events_.front().seq() - 1);
  }
  std::uint64_t Resume(std::string_view bookmark) override {
    return ArchiveReader(bookmark).Read<std::uint64_t>();
  }

 private:
  EventFilter filter_;
  WebhookFormat format_;
  std::string log_id_;
  std::deque<v1::Event> events_;
};

}  // namespace

std::unique_ptr<Outbox> WebhookOutbox(const Webhook& webhook, std::string log_id) {
  return std::make_unique<Queue>(webhook, std::move(log_id));
}

}  // namespace breakwatch
