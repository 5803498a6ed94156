#include "daemon/cluster/partition_batch.h"
#include "daemon/cluster/stream_reader.h"
#include "daemon/cluster/tasks.h"
#include "daemon/messages/frame_decoder.h"

namespace breakwatch {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::seconds kPurgeEvery{1};

// Its place is the stream's own start: it purges what it has passed on. A message's number serves
// as its batch, so whatever a successor passes on again is skipped.
class IngestTask : public BackgroundTask {
 public:
  explicit IngestTask(Node& node)
      : node_(node),
        stream_(node.layout.ingest()),
        jetstream_(node.nats),
        reader_(node.nats, stream_, stream_.subject),
        decoder_(node.rules()->settings.limits.json_depth) {}

  void Step() override {
    std::map<int, std::uint64_t> stored;
    batch_.Send(node_, jetstream_, stored);
    if (read_ > purged_ && Clock::now() > next_purge_) {
      next_purge_ = Clock::now() + kPurgeEvery;
      jetstream_.PurgeBefore(stream_, read_ + 1);
      purged_ = read_;
    }
    do {
      if (const std::optional<NatsMessage> message = reader_.Next(read_)) Take(message->data);
      read_ = std::max(read_ + 1, reader_.first()) - 1;
    } while (reader_.has_more());
  }

 private:
  void Take(std::string_view frame) {
    ++read_;
    if (const auto problem = decoder_.Open(frame)) {
      warnings_.Warn("rejected a message from NATS: " + *problem);
      return;
    }
    // No sender of a Request can have a name with a line feed.
    batch_.AddRows([this](RowSink& sink) { decoder_.Deliver(sink); }, {"\ningest", read_},
                   *node_.rules(), warnings_);
  }

  Node& node_;
  Stream stream_;
  JetStream jetstream_;
  StreamReader reader_;
  FrameDecoder decoder_;
  ThrottledLog warnings_;
  PartitionBatch batch_;
  std::uint64_t read_ = 0;
  std::uint64_t purged_ = 0;
  Clock::time_point next_purge_;
};

}  // namespace

std::unique_ptr<BackgroundTask> RouteIngest(Node& node) {
  return std::make_unique<IngestTask>(node);
}

}  // namespace breakwatch
