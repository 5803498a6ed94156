#pragma once

#include <map>
#include <vector>

#include "daemon/engine/engine.h"

namespace breakwatch {

// Keeps a recovery, which goes over observations again, from publishing anything twice.
//
// The same release gives the same outputs, and those are known by their ordinals. Another release
// may not. From the first output of a series that differs, the rest are held back, and at the end
// they are compared with the published ones by what they say.
class Deduplicator {
 public:
  // What an output says, as far as that identifies it.
  struct Identity {
    std::uint64_t ordinal = 0;
    v1::Kind kind = v1::KIND_UNSPECIFIED;
    // For a break, all of it. For a classification, `date` is that of its break.
    Announcement place;
    bool provisional = false;
    bool withdrawn = false;
    std::shared_ptr<const v1::Event> incident;  // All of it, for that kind.
  };

  // Each series' published events must come in their order.
  void AddPublished(const Origin& origin, const v1::Event& event);

  // Takes out of `outputs` those that have been published, or may have been.
  void Filter(std::vector<Output>& outputs);

  // Call once the engine has come as far as the published events. Appends what was held back and is
  // news, and returns whether any series differed. If so, save the state before going on.
  bool Finish(Engine& engine, std::vector<Output>& outputs);

 private:
  struct Log {
    std::vector<Identity> published;
    std::vector<Output> held;
  };

  static bool Repeats(Log& log, Output& output);

  std::map<SeriesId, Log> logs_;
};

}  // namespace breakwatch
