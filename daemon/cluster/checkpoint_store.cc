#include "daemon/cluster/checkpoint_store.h"

#include <fmt/format.h>

#include "daemon/runtime/checksum.h"
#include "daemon/runtime/log.h"
#include "daemon/runtime/random_id.h"
#include "detectors/core/archive.h"

namespace breakwatch {
namespace {

constexpr std::size_t kLargestChunk = 1 << 20;
constexpr int kCheckpointsKept = 2;

}  // namespace

CheckpointStore::CheckpointStore(JetStream& jetstream, const Layout& layout, int partition)
    : jetstream_(jetstream),
      stream_(layout.checkpoints()),
      observations_(layout.observations(partition)),
      prefix_(fmt::format("{}.{}.", stream_.subject, partition)) {}

// Subjects are PREFIX POSITION.WRITER.data and PREFIX POSITION.WRITER.index.
CheckpointStore::Listing CheckpointStore::List() {
  Listing listing;
  for (const std::string& subject : jetstream_.State(stream_, prefix_ + '>').subjects) {
    const std::uint64_t position = std::strtoull(subject.c_str() + prefix_.size(), nullptr, 10);
    listing[{position, subject.substr(0, subject.rfind('.'))}] |= subject.ends_with(".index");
  }
  return listing;
}

std::optional<std::string> CheckpointStore::Read(const std::string& subject) {
  const std::optional<NatsMessage> index = jetstream_.Last(stream_, subject + ".index");
  if (!index) return std::nullopt;
  ArchiveReader archive(index->data);
  const auto checksum = archive.Read<std::uint64_t>();
  std::string bytes;
  for (const std::uint64_t sequence : archive.Read<std::vector<std::uint64_t>>()) {
    for (const NatsMessage& chunk : jetstream_.Read(stream_, sequence, 1)) bytes += chunk.data;
  }
  return Checksum(bytes) == checksum ? std::optional(std::move(bytes)) : std::nullopt;
}

std::optional<std::string> CheckpointStore::Load() {
  for (const auto& [key, whole] : List()) {
    if (!whole) continue;
    if (std::optional<std::string> bytes = Read(key.second)) return bytes;
    LogWarning(
        fmt::format("the checkpoint {} cannot be read whole; trying an older one", key.second));
  }
  return std::nullopt;
}

void CheckpointStore::Save(std::uint64_t position, std::string_view bytes,
                           std::size_t largest_message) {
  const std::string subject = fmt::format("{}{}.{}", prefix_, position, RandomId());
  const std::size_t chunk = std::min(kLargestChunk, largest_message);
  std::vector<std::uint64_t> sequences;
  for (std::size_t at = 0; at < bytes.size(); at += chunk) {
    sequences.push_back(
        jetstream_.Store({{subject + ".data", std::string(bytes.substr(at, chunk))}}).front());
  }
  jetstream_.Store({{subject + ".index", Archived(Checksum(bytes), sequences)}});

  int kept = 0;
  for (const auto& [key, whole] : List()) {
    if (kept == kCheckpointsKept) {
      jetstream_.PurgeSubject(stream_, key.second + ".*");
    } else if (whole && ++kept == kCheckpointsKept) {
      jetstream_.PurgeBefore(observations_, key.first);
    }
  }
}

}  // namespace breakwatch
