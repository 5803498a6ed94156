#pragma once

#include <map>

#include "daemon/sources/poller.h"

namespace breakwatch {

// A poller for each source in the settings. In a cluster they run on the node that has the sinks.
class Sources {
 public:
  // Takes over the pollers of `running` whose settings are the same. New ones do nothing until
  // Advance. Throws std::runtime_error.
  Sources(const Settings& settings, Service& service, const Post& post,
          const Sources* running = nullptr);

  void Advance();
  void Stop();
  // The backend's SinkTerm when these were made. There are no pollers without one.
  std::optional<std::uint64_t> term() const { return term_; }
  void AddTo(v1::Status& status) const;

 private:
  struct Entry {
    SourceSettings settings;
    std::shared_ptr<Poller> poller;
  };

  std::optional<std::uint64_t> term_;
  Limits limits_;
  std::map<std::string, Entry> entries_;
};

}  // namespace breakwatch
