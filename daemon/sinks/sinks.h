#pragma once

#include <map>
#include <variant>

#include "daemon/sinks/delivery.h"

namespace breakwatch {

// A delivery for each webhook and each Alertmanager in the settings. The alerts of incidents
// have one of their own.
class Sinks {
 public:
  // Takes over the deliveries of `running` whose settings are the same. New ones do nothing until
  // Advance. `page` is the URL of the daemon's own page, or empty. Throws std::runtime_error.
  Sinks(const Settings& settings, const std::string& page, Backend& backend, const Post& post,
        const Sinks* running = nullptr);

  void Advance();
  // The backend's when these were made. There are no deliveries without one.
  std::optional<std::uint64_t> term() const { return term_; }
  bool Idle() const;
  void AddTo(v1::Status& status) const;

 private:
  struct Entry {
    std::variant<Webhook, Alertmanager> settings;
    std::shared_ptr<Delivery> delivery;
  };

  void HandDownPlaces();

  Backend* backend_;
  bool started_ = false;
  std::optional<std::uint64_t> term_;
  std::shared_ptr<AlertReplicas> replicas_;
  std::vector<GroupSettings> groups_;
  std::map<std::string, Entry> entries_;
};

}  // namespace breakwatch
