#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "daemon/messages/observation.h"

namespace breakwatch {

// The types of metrics, which remote write sends apart from their samples.
class MetricTypes {
 public:
  // Takes the metadata of an unpacked WriteRequest, and returns whether any of it was news.
  bool Learn(std::string_view request);

  // kGauge, kCounter, or kNone if it is not known.
  Mark Of(std::string_view metric) const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(families_);
  }

 private:
  std::uint64_t TypeOf(std::string_view family) const;

  std::map<std::uint64_t, std::uint64_t> families_;  // A name's checksum, and Prometheus' number.
};

}  // namespace breakwatch
