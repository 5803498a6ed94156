#pragma once

#include <memory>

#include <chrono>
#include "breakwatch/v1/control.pb.h"
#include "config/settings.h"
#include "daemon/messages/event_filter.h"
#include "daemon/sinks/http_client.h"
#include "daemon/sinks/triage.h"

namespace breakwatch {

// Turns the event log into the posts that one kind of receiver wants. Times are Unix seconds.
class Outbox {
 public:
  virtual ~Outbox() = default;

  // Takes every event of the log in turn, wanted or not.
  virtual void Add(const v1::Event& event) = 0;

  // What it needs to know from the backend before any more events, if anything; and the reply.
  virtual std::optional<v1::Request> Question(std::int64_t /*now*/) { return std::nullopt; }
  virtual void Hear(const v1::Reply& /*reply*/, std::int64_t /*now*/) {}

  struct Parcel {
    HttpPost post;
    std::size_t items = 1;
  };

  // What to post now, if anything. It is asked again for each attempt. Done drops what it last
  // gave.
  virtual std::optional<Parcel> Next(const Portion& portion, std::int64_t now) = 0;
  virtual void Done(std::int64_t now) = 0;

  // The least time from one post to the next.
  virtual std::chrono::milliseconds pace() const { return {}; }

  // Events that have been added and not yet dealt with.
  virtual std::size_t waiting() const = 0;

  // What a new outbox needs to go on after a restart, the log having been read up to `read`.
  // Resume returns the seq after which to read again.
  virtual std::string Bookmark(std::uint64_t read, std::int64_t now) = 0;
  virtual std::uint64_t Resume(std::string_view bookmark) = 0;
};

std::unique_ptr<Outbox> WebhookOutbox(const Webhook& webhook, EventFilter filter,
                                      std::string log_id);

// The outboxes of the replicas of one Alertmanager, which tell each other what they have delivered.
struct AlertReplicas;
std::shared_ptr<AlertReplicas> NewAlertReplicas();
std::unique_ptr<Outbox> AlertmanagerOutbox(const Alertmanager& alertmanager, EventFilter filter,
                                           std::shared_ptr<AlertReplicas> replicas);

// For an Alertmanager too: the incidents, which the one above leaves out. They link to `page`.
std::unique_ptr<Outbox> IncidentOutbox(const Alertmanager& alertmanager, EventFilter filter,
                                       std::string page);

}  // namespace breakwatch
