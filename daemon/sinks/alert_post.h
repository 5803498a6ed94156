#pragma once

#include "daemon/messages/labels.h"
#include "daemon/sinks/outbox.h"

namespace breakwatch {

// Alertmanager keeps alerts only in memory, so those that fire are sent again and again.
inline constexpr std::int64_t kResendSeconds = 30;

// Gathers alerts into one post to an Alertmanager.
class AlertPost {
 public:
  explicit AlertPost(const Portion& portion) : portion_(portion) {}

  // Returns false, and leaves the alert out, if the post is full. `link` may be empty.
  bool Add(const Labels& labels, const Labels& annotations, std::int64_t start, std::int64_t end,
           const std::string& link = "");

  // Nothing if it is empty.
  std::optional<Outbox::Parcel> Finish() const;

 private:
  Portion portion_;
  std::string body_;
  std::size_t items_ = 0;
};

}  // namespace breakwatch
