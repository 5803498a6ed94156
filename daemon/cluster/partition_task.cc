#include <fmt/format.h>

#include <algorithm>
#include <list>
#include <numeric>

#include "daemon/backend/timers.h"
#include "daemon/cluster/checkpoint_store.h"
#include "daemon/cluster/cluster_query.h"
#include "daemon/cluster/partition.h"
#include "daemon/cluster/partition_batch.h"
#include "daemon/cluster/stream_reader.h"
#include "daemon/cluster/tasks.h"

namespace breakwatch {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

// A checkpoint is due when a takeover would have this much work to repeat, unless saving would then
// take more than a small share of the time; or when the stream has filled by this share.
constexpr auto kLongestReplay = 500ms;
constexpr int kWorkPerSaving = 5;
constexpr std::size_t kCheckpointsPerBacklog = 6;
constexpr std::size_t kBytesPerStoredMessage = 100;
constexpr auto kPauseAfterFailedCheckpoint = 3s;

constexpr std::size_t kMostEventsInFlight = 500;
constexpr std::size_t kMostIdsPerPiece = 10000;

class PartitionTask : public BackgroundTask {
 public:
  PartitionTask(Node& node, int number)
      : node_(node),
        number_(number),
        stream_(node.layout.observations(number)),
        event_subject_(fmt::format("{}.{}", node.layout.events().subject, number)),
        jetstream_(node.nats),
        checkpoints_(jetstream_, node.layout, number),
        reader_(node.nats, stream_, node.layout.NotifySubjectOf(stream_)) {}

  void Step() override {
    if (!partition_) Load();
    PublishEvents();
    if (CheckpointDue()) SaveCheckpoint();
    const auto message = reader_.Next(partition_->position(),
                                      [this](const NatsMessage& question) { Answer(question); });
    if (message) {
      Apply(message->data);
    } else if (reader_.first() > partition_->position() + 1) {
      partition_.reset();
      throw NatsError("its stream no longer has the next message; going back to the checkpoints");
    } else if (reader_.TakeLoss()) {
      MakeUpForLoss();
    }
    if (!reader_.has_more() && partition_->position() >= caught_up_at_) SendOwnPieces();
  }

  void Finish() override {
    if (!partition_) return;
    PublishEvents();
    if (HasNewsToSave()) SaveCheckpoint();
    LogInfo(fmt::format("left partition {} at message {}", number_, saved_position_));
  }

 private:
  void Load() {
    caught_up_at_ = jetstream_.State(stream_).last;
    const std::optional<std::string> saved = checkpoints_.Load();
    auto partition =
        saved ? std::make_unique<ClusterPartition>(*saved) : std::make_unique<ClusterPartition>();
    ReadPublished(*partition);
    partition_ = std::move(partition);
    saved_position_ = partition_->position();
    node_.tally.See(number_, partition_->engine().counters());
    unpublished_.clear();
    LogInfo(fmt::format("took partition {}: {} series, from message {} of {}", number_,
                        partition_->engine().series_count(), saved_position_, caught_up_at_));
    MakeUpForLoss();
  }

  // Hands the partition the events of the messages after its checkpoint.
  void ReadPublished(ClusterPartition& partition) {
    const Stream events = node_.layout.events();
    const auto later = [&](const std::optional<NatsMessage>& event) {
      return event && ClusterPartition::PositionOf(event->id) > partition.position();
    };
    const std::optional<NatsMessage> last = jetstream_.Last(events, event_subject_);
    if (!later(last)) return;
    const auto next = [&](std::uint64_t first) {
      std::optional<NatsMessage> event = jetstream_.Next(events, event_subject_, first);
      if (!event) throw NatsError("a replica of the event log is behind");
      return *std::move(event);
    };
    std::uint64_t first = 1;
    for (std::uint64_t end = last->sequence; first < end;) {
      const std::uint64_t middle = std::midpoint(first, end);
      if (later(next(middle))) {
        end = middle;
      } else {
        first = middle + 1;
      }
    }
    while (first <= last->sequence) {
      const NatsMessage event = next(first);
      partition.AddPublished(event.id, EventIn(event, event.sequence));
      first = event.sequence + 1;
    }
  }

  // After a power cut a stream can end before messages that were processed, and new ones with those
  // numbers would be passed over. So the numbers are used up.
  void MakeUpForLoss() {
    std::map<int, std::uint64_t> stored{{number_, jetstream_.State(stream_).last}};
    if (stored[number_] >= partition_->position() || node_.layout.Lost(jetstream_, node_.log_id))
      return;
    LogError(fmt::format(
        "NATS has lost messages of partition {}: its stream ends at {}, but {} were processed. "
        "Observations that it has taken since may be passed over; feed them again",
        number_, stored[number_], partition_->position()));
    while (stored[number_] < partition_->position()) {
      PartitionBatch filler;
      filler.Add(number_, {});
      filler.Send(node_, jetstream_, stored);
    }
  }

  void Apply(std::string_view envelope) {
    const Clock::time_point start = Clock::now();
    std::unique_ptr<ClusterPartition> partition =
        std::move(partition_);  // Not kept if it throws half-way.
    std::vector<ClusterPartition::Made> made = partition->Apply(envelope);
    partition_ = std::move(partition);
    work_ += Clock::now() - start;
    bytes_ += envelope.size() + kBytesPerStoredMessage;
    revision_timer_.Hold(partition_->expects_more());
    node_.tally.Earn(number_, partition_->engine().counters());
    for (ClusterPartition::Made& one : made) {
      node_.tally.Earn(one.event.kind());
      unpublished_.push_back(
          {one.series, {event_subject_, one.event.SerializeAsString(), std::move(one.id)}});
    }
    PublishEvents();
  }

  // No two of one series are in flight together, which keeps them in order.
  void PublishEvents() {
    while (!unpublished_.empty()) {
      std::set<SeriesId> series;
      std::vector<NatsMessage> wave;
      std::vector<std::list<Unpublished>::iterator> places;
      for (auto at = unpublished_.begin();
           at != unpublished_.end() && wave.size() < kMostEventsInFlight; ++at) {
        if (!series.insert(at->series).second) continue;
        wave.push_back(at->message);
        places.push_back(at);
      }
      const std::vector<std::uint64_t> sequences = jetstream_.Store(std::move(wave));
      for (const auto& place : places) unpublished_.erase(place);
      Notify(node_.nats, node_.layout.NotifySubjectOf(node_.layout.events()),
             std::ranges::max(sequences));
    }
  }

  bool HasNewsToSave() const {
    return partition_->position() > saved_position_ && !partition_->catching_up();
  }

  bool CheckpointDue() const {
    const std::chrono::duration<double> interval(node_.rules()->settings.checkpoint_every);
    return HasNewsToSave() && Clock::now() > not_before_ &&
           (Clock::now() - saved_at_ > interval ||
            bytes_ > node_.layout.backlog() / kCheckpointsPerBacklog ||
            work_ > std::max<Clock::duration>(kLongestReplay, kWorkPerSaving * saving_));
  }

  void SaveCheckpoint() try {
    if (node_.layout.Lost(jetstream_, node_.log_id)) throw NatsError("the streams are gone");
    const Clock::time_point start = Clock::now();
    checkpoints_.Save(partition_->position(), partition_->Save(), node_.nats.largest_message());
    saved_position_ = partition_->position();
    saved_at_ = Clock::now();
    saving_ = saved_at_ - start;
    work_ = {};
    bytes_ = 0;
  } catch (const NatsError&) {
    not_before_ = Clock::now() + kPauseAfterFailedCheckpoint;
    throw;
  }

  void Answer(const NatsMessage& question) {
    v1::Request request;
    request.ParseFromString(question.data);
    v1::PartitionReply reply;
    reply.set_worker(node_.id);
    reply.set_position(partition_->position());
    *reply.mutable_reply() = partition_->Answer(request);
    if (reply.ByteSizeLong() > node_.nats.largest_message()) {
      *reply.mutable_reply() = ErrorReply("the answer is larger than NATS's max_payload");
    }
    node_.nats.Publish({question.reply, reply.SerializeAsString()});
  }

  // What this worker's clock and settings call for. It takes effect when it comes back in the
  // stream, and until then nothing more is sent.
  void SendOwnPieces() {
    PartitionBatch batch;
    Engine& engine = partition_->engine();
    const auto add = [&](const std::function<void(v1::Piece&)>& fill) {
      v1::Piece piece;
      fill(piece);
      batch.Add(number_, std::move(piece));
    };
    const std::shared_ptr<const Node::Rules> rules = node_.rules();
    // Once only, or two workers with different settings would outbid each other without end.
    if (rules != proposed_ && rules->text != partition_->settings_text()) {
      add([&](v1::Piece& piece) { piece.set_settings(rules->text); });
    }
    if (revision_timer_.Due(engine.counters().revised, !engine.unsettled().empty())) {
      add([](v1::Piece& piece) { piece.mutable_settle(); });
    }
    const auto add_ids = [&](std::span<const SeriesId> all, auto field) {
      for (std::size_t at = 0; at < all.size(); at += kMostIdsPerPiece) {
        const auto ids = all.subspan(at, std::min(kMostIdsPerPiece, all.size() - at));
        add([&](v1::Piece& piece) {
          (piece.*field)()->mutable_ids()->Add(ids.begin(), ids.end());
        });
      }
    };
    const Silent silent = silence_.Check(engine);
    add_ids(silent.held, &v1::Piece::mutable_held);
    add_ids(silent.stale, &v1::Piece::mutable_stale);
    add_ids(silent.expired, &v1::Piece::mutable_expired);
    std::map<int, std::uint64_t> stored{{number_, caught_up_at_}};
    batch.Send(node_, jetstream_, stored);
    caught_up_at_ = stored.at(number_);
    proposed_ = rules;
  }

  struct Unpublished {
    SeriesId series;
    NatsMessage message;
  };

  Node& node_;
  int number_;
  Stream stream_;
  std::string event_subject_;
  JetStream jetstream_;
  CheckpointStore checkpoints_;
  StreamReader reader_;
  std::unique_ptr<ClusterPartition> partition_;
  std::list<Unpublished> unpublished_;
  std::uint64_t caught_up_at_ = 0;
  std::shared_ptr<const Node::Rules> proposed_;
  RevisionTimer revision_timer_;
  SilenceTimer silence_;

  // Of the last checkpoint, and since.
  std::uint64_t saved_position_ = 0;
  Clock::time_point saved_at_ = Clock::now();
  Clock::time_point not_before_;
  Clock::duration saving_{};
  Clock::duration work_{};
  std::size_t bytes_ = 0;
};

}  // namespace

std::unique_ptr<BackgroundTask> WorkOnPartition(Node& node, int partition) {
  return std::make_unique<PartitionTask>(node, partition);
}

}  // namespace breakwatch
