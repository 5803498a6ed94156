#pragma once

#include <functional>
#include <map>

#include "daemon/backend/backend.h"

namespace breakwatch {

// The last batch of each of the latest producers. Stamps show most repeats, but not those of
// unstamped values, or of a value and its revision in one batch.
class Producers {
 public:
  // Gets each change, as a key and a value to keep; no value erases the key.
  using Keep = std::function<void(const std::string&, std::optional<std::string>)>;

  // `kept` may hold other keys too.
  Producers(const std::map<std::string, std::string>& kept, Keep keep);

  // Says so if a later batch has come from this producer.
  std::optional<std::string> Outdated(const Sender& sender) const;

  // What this batch was told, if it has come before.
  std::optional<v1::Acknowledgement> Repeated(const Sender& sender) const;
  void Remember(const Sender& sender, v1::Acknowledgement acknowledgement);

 private:
  struct Last {
    std::uint64_t turn = 0;
    std::uint64_t batch = 0;
    std::string acknowledgement;
  };

  Keep keep_;
  std::map<std::string, Last> last_;
  std::map<std::uint64_t, std::string> by_turn_;
};

}  // namespace breakwatch
