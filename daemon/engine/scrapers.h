#pragma once

#include "detectors/monitor/history.h"

namespace breakwatch {

// Both of a pair of Prometheus servers send each series, a little apart in time and value. This
// takes the samples of one until it falls silent. It goes by their stamps and no clock, so every
// node of a cluster and every recovery decides alike.
class Scrapers {
 public:
  // For a sample that is later than the history. False if it only doubles one that was taken.
  bool Take(std::uint32_t scraper, std::int64_t stamp, const History& history);

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(leader_);
  }

  bool Leads(std::uint32_t scraper) const { return !used() || scraper == leader_; }
  bool used() const { return leader_ != 0; }

 private:
  std::uint32_t leader_ = 0;
};

}  // namespace breakwatch
