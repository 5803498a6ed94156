#include "daemon/cluster/cluster_backend.h"

#include <fmt/format.h>

#include <algorithm>

#include "daemon/cluster/event_follower.h"
#include "daemon/runtime/checksum.h"

namespace breakwatch {
namespace {

using namespace std::chrono_literals;

// Requests wait this long for a connection, and for the streams, before they are refused.
constexpr auto kLongestReconnection = 3s;
constexpr auto kLongestJoining = 20s;

constexpr int kMostInquiries = 200;
constexpr std::size_t kMostWaiters = 1000;

// A new node reads so many past events, so that its page has something to show.
constexpr std::uint64_t kEventsRecalled = 20000;

}  // namespace

// Connects, makes the streams, and then sees that they are still there.
class ClusterBackend::Joining : public BackgroundTask {
 public:
  explicit Joining(ClusterBackend& owner) : owner_(owner), node_(owner.node_) {}

  void Step() override try {
    node_.nats.Connect();
    if (joined_) {
      Watch();
      return;
    }
    if (node_.nats.connected() && node_.nats.largest_message() < kLargestPiece) {
      throw NatsError("NATS's max_payload must be at least its default, 1MB");
    }
    JetStream jetstream(node_.nats);
    const std::string log_id = node_.log_id = node_.layout.Ensure(jetstream);
    GiveFirstSettings(jetstream);
    const std::uint64_t last = jetstream.State(node_.layout.events()).last;
    owner_.server_.post([&owner = owner_, log_id, last] { owner.Begin(log_id, last); });
    joined_ = true;
  } catch (const NatsError& error) {
    owner_.server_.post(
        [&owner = owner_, why = std::string(error.what())] { owner.join_error_ = why; });
    throw;
  }

 private:
  // What this node holds would be nonsense in new streams. One server that has yet to catch up may
  // deny a stream, so that must be said several times running.
  void Watch() {
    constexpr int kDenials = 4;
    std::this_thread::sleep_for(500ms);
    const int denials = std::exchange(denials_, 0);
    JetStream jetstream(node_.nats, 1s);
    if (!node_.layout.Lost(jetstream, node_.log_id) || (denials_ = denials + 1) < kDenials) return;
    owner_.server_.post([] {
      throw std::runtime_error(
          "NATS has lost or replaced the cluster's streams; start this node again to join afresh");
    });
  }

  // Or the first observations would be monitored under the built-in ones.
  void GiveFirstSettings(JetStream& jetstream) {
    PartitionBatch batch;
    v1::Piece piece;
    piece.set_settings(node_.rules()->text);
    for (int partition = 0; partition < node_.layout.partitions(); ++partition) {
      if (jetstream.State(node_.layout.observations(partition)).last == 0)
        batch.Add(partition, piece);
    }
    Forwarder::Stored unused;
    batch.Send(node_, jetstream, unused);
  }

  ClusterBackend& owner_;
  Node& node_;

  bool joined_ = false;
  int denials_ = 0;
};

ClusterBackend::ClusterBackend(const Settings& settings, ServerHooks server)
    : server_(std::move(server)), node_(settings), recent_(nullptr, settings.keep_events) {
  joining_.emplace("joining the cluster", [this] { return std::make_unique<Joining>(*this); });
}

void ClusterBackend::Begin(const std::string& log_id, std::uint64_t last_seq) {
  LogInfo(fmt::format("joined the cluster as {}, after event {}", node_.id, last_seq));
  log_id_ = log_id;
  last_seq_ = seq_when_configured_ = last_seq;
  forwarder_.emplace(node_, server_.post);
  follower_.emplace("following the events", [this, from = last_seq -
                                                          std::min(last_seq, kEventsRecalled)] {
    return FollowEvents(node_, from, server_.post, [this](const v1::Event& event) { Take(event); });
  });
  membership_.emplace("sharing out the work", [this] {
    return std::make_unique<Membership>(node_, [this](std::optional<Bookmarks> bookmarks) {
      server_.post([this, bookmarks = std::move(bookmarks)] {
        bookmarks_ = bookmarks;
        ++sink_term_;
      });
    });
  });
  UpdateFault();
}

void ClusterBackend::Take(const v1::Event& event) {
  recent_.Append({event.seq(), {Checksum(event.series())}, event.SerializeAsString()});
  if (event.seq() <= last_seq_) return;
  last_seq_ = event.seq();
  server_.publish(event);
}

void ClusterBackend::UpdateFault() {
  const bool connected = node_.nats.connected();
  if (connected && forwarder_) last_sound_ = Clock::now();
  std::optional<std::string> fault = forwarder_ ? forwarder_->Fault() : std::nullopt;
  if (Clock::now() > last_sound_ + (connected ? kLongestJoining : kLongestReconnection)) {
    fault = connected ? join_error_ : "cannot reach NATS (cluster.servers); " + join_error_;
  }
  if (fault && !fault_) LogError(*fault + "; taking no observations until that mends");
  if (!fault && fault_) LogInfo("the cluster is taking observations again");
  fault_ = fault;
  if (!fault_) return;
  if (forwarder_) forwarder_->Disappoint();
  for (const Waiter& waiter : std::exchange(waiters_, {})) waiter.answer(Unavailable());
}

v1::Reply ClusterBackend::Unavailable() const {
  return ErrorReply(fault_.value_or(join_error_), true);
}

bool ClusterBackend::Congested() const { return !forwarder_ || fault_ || forwarder_->Congested(); }

void ClusterBackend::Tick() {
  UpdateFault();
  CheckWaiters();
}

void ClusterBackend::Ingest(const Rows& rows, const Sender& sender, Answer answer) {
  PartitionBatch batch;
  v1::Reply reply;
  const Sender named = sender.producer.empty()
                           ? Sender{node_.id, ++own_batches_, sender.more, sender.learn}
                           : sender;
  *reply.mutable_acknowledgement() = batch.AddRows(rows, named, *node_.rules(), server_.warnings);
  reply.mutable_acknowledgement()->set_log_id(log_id_);
  rejected_ += reply.acknowledgement().rejected();
  Forwarder::Done done;
  if (answer) {
    done = [this, reply, answer = std::move(answer)](const auto& stored) {
      answer(stored ? reply : Undecided(fault_.value_or("")));
    };
  }
  forwarder_->Send(std::move(batch), std::move(done));
}

void ClusterBackend::Inquire(std::function<v1::Reply(ClusterQuery&)> ask, Answer answer) {
  if (!forwarder_ || inquiries_ == kMostInquiries) {
    answer(forwarder_ ? ErrorReply("too many requests are waiting", true) : Unavailable());
    return;
  }
  ++inquiries_;
  inquirers_.Post([this, ask = std::move(ask), answer = std::move(answer)]() mutable {
    v1::Reply reply;
    try {
      ClusterQuery query(node_);
      reply = ask(query);
    } catch (const std::exception& error) {
      reply = ErrorReply(error.what(), true);
    }
    server_.post([this, reply = std::move(reply), answer = std::move(answer)] {
      --inquiries_;
      answer(reply);
    });
  });
}

void ClusterBackend::Handle(const v1::Request& request, Answer answer) {
  if (request.has_settle()) {
    Settle(std::move(answer));
  } else if (const std::optional<Order> order = OrderIn(request)) {
    Execute(*order, SenderOf(request), std::move(answer));
  } else if (request.has_incidents()) {
    Inquire([request](ClusterQuery& query) { return query.Incidents(request); }, std::move(answer));
  } else if (request.has_events()) {
    Inquire(
        [request, id = log_id_, last = last_seq_](ClusterQuery& query) {
          v1::Reply reply;
          *reply.mutable_events() = query.Events(request.events(), last);
          reply.mutable_events()->set_log_id(id);
          return reply;
        },
        std::move(answer));
  } else if (request.has_group()) {
    const std::string name = request.group().series();
    Inquire([=](ClusterQuery& query) { return query.AskAbout(name, request); },
            [this, name, answer = std::move(answer)](v1::Reply reply) {
              if (reply.has_group()) recent_.AddEventsOf(Checksum(name), *reply.mutable_group());
              answer(std::move(reply));
            });
  } else if (request.has_list()) {
    Inquire([request](ClusterQuery& query) { return query.List(request); }, std::move(answer));
  } else if (request.has_view() || request.status().has_series()) {
    const std::string name =
        request.has_view() ? request.view().series() : request.status().series();
    Inquire(
        [=](ClusterQuery& query) { return query.AskAbout(name, request); },
        [this, name, brief = request.view().latest(), answer = std::move(answer)](v1::Reply reply) {
          if (reply.has_view() && brief == 0)
            recent_.AddEventsOf(Checksum(name), *reply.mutable_view());
          answer(std::move(reply));
        });
  } else {
    AnswerStatus(std::move(answer));
  }
}

void ClusterBackend::AddOwn(v1::Status& status) const {
  node_.tally.AddTo(status);
  const Counters refused{.rejected = rejected_};
  refused.AddTo(status);
  refused.AddTo(*status.mutable_share()->mutable_counts());
  status.set_last_seq(last_seq_);
  status.set_durable(true);
  if (fault_) status.set_store_error(*fault_);
}

void ClusterBackend::AnswerStatus(Answer answer) {
  const auto survey = [](ClusterQuery& query) {
    v1::Reply reply;
    *reply.mutable_status() = query.TakeSurvey().status;
    return reply;
  };
  Inquire(survey, [this, answer = std::move(answer)](const v1::Reply& surveyed) {
    v1::Reply reply;
    AddOwn(*reply.mutable_status() = surveyed.status());
    if (surveyed.has_error() && !fault_) reply.mutable_status()->set_store_error(surveyed.error());
    answer(reply);
  });
}

v1::Piece ClusterBackend::OwnPiece() {
  v1::Piece piece;
  piece.set_producer(node_.id);
  piece.set_batch(++own_batches_);
  return piece;
}

void ClusterBackend::Settle(Answer answer) {
  PartitionBatch batch;
  v1::Piece piece = OwnPiece();
  piece.mutable_settle();
  for (int partition = 0; partition < node_.layout.partitions(); ++partition)
    batch.Add(partition, piece);
  const auto finish = [answer](const v1::Status& status) {
    v1::Reply reply;
    *reply.mutable_status() = status;
    answer(reply);
  };
  SendAndWait(std::move(batch), {.finish = finish, .answer = std::move(answer)});
}

void ClusterBackend::Execute(const Order& order, const Sender& sender, Answer answer) {
  v1::Request status;
  (order.command == Command::kAccept ? status.mutable_accept()->mutable_series()
                                     : status.mutable_status()->mutable_series())
      ->assign(order.series);
  const auto ask = [=](ClusterQuery& query) { return query.AskAbout(order.series, status); };
  Inquire(ask, [=, this, answer = std::move(answer)](const v1::Reply& before) {
    if (before.has_error()) {
      answer(before);
      return;
    }
    v1::Piece piece = OwnPiece();
    if (!sender.producer.empty()) {
      piece.set_producer(ProducerOfPart(sender.producer, 0));
      piece.set_batch(sender.batch);
    }
    *(order.command == Command::kReset    ? piece.mutable_reset()
      : order.command == Command::kForget ? piece.mutable_forget()
                                          : piece.mutable_accept()) = order.series;
    PartitionBatch batch;
    batch.Add(node_.rules()->partition_of(order.series), std::move(piece));
    SendAndWait(std::move(batch), {.finish = [=](const v1::Status& /*status*/) { answer(before); },
                                   .answer = answer});
  });
}

void ClusterBackend::SendAndWait(PartitionBatch batch, Waiter waiter) {
  forwarder_->Send(
      std::move(batch), [this, waiter = std::move(waiter)](const auto& stored) mutable {
        if (!stored || waiters_.size() == kMostWaiters) {
          waiter.answer(stored ? ErrorReply("too many requests are waiting", true) : Unavailable());
          return;
        }
        waiter.positions = *stored;
        waiters_.push_back(std::move(waiter));
        CheckWaiters();
      });
}

void ClusterBackend::CheckWaiters() {
  waiters_.remove_if([&](const Waiter& waiter) {
    if (!waiter.status || waiter.status->last_seq() > last_seq_) return false;
    v1::Status status = *waiter.status;
    AddOwn(status);
    waiter.finish(status);
    return true;
  });
  if (waiters_.empty() || std::exchange(surveying_, true)) return;
  auto survey = std::make_shared<ClusterQuery::Survey>();
  const auto take = [survey](ClusterQuery& query) {
    *survey = query.TakeSurvey();
    return v1::Reply();
  };
  Inquire(take, [this, survey](const v1::Reply& /*reply*/) {
    surveying_ = false;
    for (Waiter& waiter : waiters_) {
      const auto reached = [&](const auto& wanted) {
        return survey->positions[wanted.first] >= wanted.second;
      };
      if (!waiter.status && survey->knows_last_seq &&
          std::ranges::all_of(waiter.positions, reached)) {
        waiter.status = survey->status;
      }
    }
  });
}

void ClusterBackend::Reconfigure(const Settings& settings) {
  auto rules = std::make_shared<Node::Rules>(settings);
  if (rules->partition_of.Description() != node_.rules()->partition_of.Description()) {
    throw std::runtime_error(std::string(kFixedSettings));
  }
  node_.set_rules(std::move(rules));
  seq_when_configured_ = last_seq_;
}

std::optional<std::uint64_t> ClusterBackend::SinkTerm() const {
  return bookmarks_ ? std::optional(sink_term_) : std::nullopt;
}

std::optional<std::string> ClusterBackend::Bookmark(const std::string& name) {
  if (!bookmarks_ || !bookmarks_->contains(name)) return std::nullopt;
  return bookmarks_->at(name);
}

void ClusterBackend::SetBookmark(const std::string& name, const std::string& bookmark) {
  if (!bookmarks_) return;
  (*bookmarks_)[name] = bookmark;
  forwarder_->SetBookmark(name, bookmark);
}

void ClusterBackend::Close() {
  joining_->Stop();
  membership_.reset();
  if (!forwarder_ || !fault_ || forwarder_->Idle()) return;
  throw std::runtime_error("stopped with unacknowledged observations that NATS has not stored: " +
                           *fault_);
}

}  // namespace breakwatch
