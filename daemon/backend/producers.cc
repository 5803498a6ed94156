#include "daemon/backend/producers.h"

#include <fmt/format.h>

#include "base/text.h"
#include "detectors/core/archive.h"

namespace breakwatch {
namespace {

const std::string kPrefix = "producer/";
constexpr std::size_t kMostProducers = 4096;
constexpr int kMostRejectionsKept = 20;

}  // namespace

Producers::Producers(const std::map<std::string, std::string>& kept, Keep keep)
    : keep_(std::move(keep)) {
  for (const auto& [key, bytes] : kept) {
    if (!key.starts_with(kPrefix)) continue;
    const std::string producer = key.substr(kPrefix.size());
    Last& last = last_[producer];
    ArchiveReader archive(bytes);
    archive(last.turn, last.batch, last.acknowledgement);
    by_turn_[last.turn] = producer;
  }
}

std::optional<std::string> Producers::Outdated(const Sender& sender) const {
  const auto found = last_.find(sender.producer);
  if (found == last_.end() || sender.batch >= found->second.batch) return std::nullopt;
  return fmt::format(
      "producer {} has sent id {} already, so id {} is not applied; a producer that starts again "
      "needs a new name",
      Quoted(sender.producer), found->second.batch, sender.batch);
}

std::optional<v1::Acknowledgement> Producers::Repeated(const Sender& sender) const {
  const auto found = last_.find(sender.producer);
  if (found == last_.end() || sender.batch > found->second.batch) return std::nullopt;
  v1::Acknowledgement acknowledgement;
  if (sender.batch == found->second.batch) {
    acknowledgement.ParseFromString(found->second.acknowledgement);
  }
  acknowledgement.set_repeated(true);
  return acknowledgement;
}

void Producers::Remember(const Sender& sender, v1::Acknowledgement acknowledgement) {
  if (sender.producer.empty()) return;
  while (acknowledgement.rejections_size() > kMostRejectionsKept) {
    acknowledgement.mutable_rejections()->RemoveLast();
  }
  const std::uint64_t turn = by_turn_.empty() ? 1 : by_turn_.rbegin()->first + 1;
  Last& last = last_[sender.producer];
  by_turn_.erase(last.turn);
  by_turn_[turn] = sender.producer;
  last = {turn, sender.batch, acknowledgement.SerializeAsString()};
  keep_(kPrefix + sender.producer, Archived(last.turn, last.batch, last.acknowledgement));
  if (last_.size() <= kMostProducers) return;
  const auto oldest = by_turn_.extract(by_turn_.begin());
  last_.erase(oldest.mapped());
  keep_(kPrefix + oldest.mapped(), std::nullopt);
}

}  // namespace breakwatch
