#include "daemon/sources/query_fetcher.h"

#include "daemon/runtime/checksum.h"
#include "daemon/sources/range_query.h"
#include "detectors/core/record.h"

namespace breakwatch {
namespace {

struct Place {
  std::uint64_t query = 0;  // Its checksum.
  std::int64_t next = 0;
  std::int64_t live_from = 0;  // All before is history.

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, query)(2, next)(3, live_from);
  }
};

class Follower final : public Fetcher {
 public:
  Follower(const SourceSettings& source, const Limits& limits)
      : range_(source, limits),
        query_(Checksum(source.query.value_or(""))),
        backfill_(Milliseconds(source.backfill.value_or(0))),
        delay_(Milliseconds(source.Delay())) {}

  // Another query may have other series, so it needs a backfill of its own.
  void Resume(std::string_view bookmark) override {
    auto place = ArchiveReader(bookmark).Read<Place>();
    place.next = range_.From(place.next);
    if (place.query == query_) place_ = place;
  }

  bool Due(std::int64_t now) const override { return !place_ || place_->next <= now - delay_; }

  // A new source's present begins with its first reply, however long it has failed before.
  Harvest Fetch(std::int64_t now) override {
    const std::int64_t last = std::max<std::int64_t>(now - delay_, 0);
    const std::int64_t past = std::max(backfill_, range_.step() - 1);
    Place place = place_.value_or(
        Place{query_, range_.From(std::max<std::int64_t>(last - past, 0)), last + 1});
    Harvest harvest{.table = range_.Page(place.next, last)};
    harvest.history = std::ranges::count_if(harvest.table.rows, [&](const HeldTable::Row& row) {
      return row.stamp.ticks < 1000 * place.live_from;
    });
    if (place.next <= last)
      harvest.state = place.next < place.live_from ? "learning" : "catching_up";
    harvest.series = harvest.table.names.size();
    harvest.through = place.next - range_.step();
    harvest.bookmark = Archived(place);
    place_ = place;
    return harvest;
  }

  void Cancel() override { range_.Cancel(); }

 private:
  RangeQuery range_;
  std::uint64_t query_;
  std::int64_t backfill_;
  std::int64_t delay_;
  std::optional<Place> place_;
};

}  // namespace

std::unique_ptr<Fetcher> QueryFetcher(const SourceSettings& source, const Limits& limits) {
  return std::make_unique<Follower>(source, limits);
}

}  // namespace breakwatch
