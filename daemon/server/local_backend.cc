#include "daemon/server/local_backend.h"

#include <fmt/format.h>

#include "base/text.h"
#include "daemon/runtime/heap.h"

namespace breakwatch {
namespace {

using namespace std::chrono_literals;

// Each pending classification holds a copy of its series' history. There is room for a storm's
// provisional and final ones, so that it never holds up an alert.
constexpr std::size_t kSparePending = 2000;
constexpr std::size_t kPendingPerSeries = 2;

// Enough that a thread has work while the server's is busy, and few enough that an urgent one does
// not wait long.
constexpr int kQueuedPerClassifier = 16;

constexpr std::size_t kMostSettling = 1000;
constexpr auto kLongestTurn = 10ms;

const std::string kBookmarkPrefix = "bookmark/";

std::unique_ptr<Store> OpenStore(const Settings& settings) {
  return settings.state_dir ? std::make_unique<Store>(*settings.state_dir) : nullptr;
}

}  // namespace

LocalBackend::LocalBackend(const Settings& settings, ServerHooks server)
    : server_(std::move(server)),
      store_(OpenStore(settings)),
      engine_(store_ ? StoredSettings(*store_, settings) : settings, ThreadsFor(settings)),
      log_(store_.get(), settings.keep_events),
      sequencer_(
          [this](const Origin& origin, v1::Event event) { Number(origin, std::move(event)); }),
      producers_(store_ ? store_->values() : std::map<std::string, std::string>(),
                 [this](const std::string& key, auto value) { Keep(key, std::move(value)); }),
      run_([this](std::span<const Observation> rows) { return Run(rows); }),
      numbered_(log_.last_seq()),
      most_classifying_(kQueuedPerClassifier * ThreadsFor(settings)),
      classifiers_(ThreadsFor(settings), TaskPool::Priority::kBackground) {
  if (!store_) return;
  const auto publish = [this](StoredEvent stored) {
    v1::Event event;
    event.ParseFromString(stored.bytes);
    log_.Append(std::move(stored));
    server_.publish(event);
  };
  const auto wake = [this] { server_.post([this] { Advance(); }); };
  commits_ = std::make_unique<CommitWriter>(*store_, engine_, sequencer_, log_,
                                            CommitWriter::Hooks{publish, wake});
  commits_->Recover(settings);
  for (const auto& [key, bytes] : store_->values()) {
    if (!key.starts_with(kBookmarkPrefix)) continue;
    bookmarks_[key.substr(kBookmarkPrefix.size())] = bytes;
  }
  if (!engine_.unsettled().empty()) revision_timer_.HoldForRestart();
  LogInfo(fmt::format("state is kept in {}: {} series and {} events so far", store_->path(),
                      engine_.series_count(), numbered_));
}

void LocalBackend::Keep(const std::string& key, std::optional<std::string> value) {
  if (commits_) commits_->Put(key, std::move(value));
}

void LocalBackend::Number(const Origin& origin, v1::Event event) {
  event.set_seq(++numbered_);
  if (commits_) {
    commits_->Add({numbered_, origin, event.SerializeAsString()});
    return;
  }
  log_.Append({numbered_, origin, event.SerializeAsString()});
  server_.publish(event);
}

Account LocalBackend::Run(std::span<const Observation> rows) {
  const Clock::time_point start = commits_ ? Clock::now() : Clock::time_point();
  PreferHugePages();
  Account account = engine_.Ingest(rows, outputs_);
  if (commits_) commits_->AddWork(Clock::now() - start);
  sequencer_.Submit(outputs_);
  std::ranges::copy(account.revised, std::back_inserter(revised_));
  return account;
}

// A batch and the note of its producer must share a commit, so none starts until both are in.
void LocalBackend::Ingest(const Rows& rows, const Sender& sender, Answer answer) {
  if (const auto problem = producers_.Outdated(sender)) {
    answer(ErrorReply(*problem));
    return;
  }
  std::optional<v1::Acknowledgement> acknowledgement = producers_.Repeated(sender);
  if (!acknowledgement) {
    Intake intake(run_, server_.warnings, sender.learn);
    rows(intake);
    engine_.CountRejected(intake.unreadable());
    if (answer) {
      acknowledgement = intake.Acknowledgement();
      producers_.Remember(sender, *acknowledgement);
    }
  }
  const std::vector<SeriesId> revised = std::exchange(revised_, {});
  if (!sender.producer.empty() || sender.more)
    vintages_.Note(sender.producer, sender.more, revised);
  if (answer && acknowledgement) {
    v1::Reply reply;
    acknowledgement->set_log_id(log_.id());
    *reply.mutable_acknowledgement() = *std::move(acknowledgement);
    AnswerWhenStored(std::move(reply), std::move(answer));
  }
  Advance();
}

void LocalBackend::AnswerWhenStored(v1::Reply reply, Answer answer) {
  if (!commits_) {
    answer(std::move(reply));
    return;
  }
  commits_->WhenStored([reply = std::move(reply), answer = std::move(answer)](const auto& error) {
    answer(error ? Undecided(*error) : reply);
  });
}

// Does whatever the last change has made possible.
void LocalBackend::Advance() {
  sequencer_.Submit(outputs_);
  AnswerSettled();
  if (commits_) commits_->Advance();
  StartClassifications();
}

void LocalBackend::StartClassifications() {
  for (; classifying_ < most_classifying_; ++classifying_) {
    std::optional<Sequencer::Work> next = sequencer_.Start();
    if (!next) return;
    classifiers_.Post([this, work = *std::move(next)] {
      server_.post([this, work, event = work.Run()]() mutable {
        --classifying_;
        sequencer_.Finish(work, std::move(event));
        Advance();
      });
    });
  }
}

void LocalBackend::Handle(const v1::Request& request, Answer answer) {
  const std::optional<Order> order = OrderIn(request);
  if ((request.has_settle() || order) && settling_.size() >= kMostSettling) {
    answer(ErrorReply("too many requests are waiting", true));
  } else if (request.has_settle()) {
    vintages_.Note(request.producer(), false, {});
    engine_.ReleaseAll(outputs_);
    engine_.SettleGroups(outputs_);
    SettleUnsettled();
    settling_.push_back({.series = settled_ + to_settle_.size(), .answer = std::move(answer)});
  } else if (order) {
    Execute(*order, SenderOf(request), std::move(answer));
  } else if (request.has_incidents() && commits_) {
    // Alerts are raised from these, so they must not be ahead of the store.
    commits_->WhenStored([reply = Query(request),
                          answer = std::move(answer)](const auto& /*error*/) { answer(reply); });
  } else if (request.has_status() && !request.status().has_series()) {
    AnswerStatus(std::move(answer));
  } else {
    answer(Query(request));
  }
  Advance();
}

v1::Reply LocalBackend::Query(const v1::Request& request) const try {
  v1::Reply reply;
  if (request.has_events()) {
    *reply.mutable_events() = log_.Read(request.events());
    return reply;
  }
  reply = AnswerAboutSeries(engine_, sequencer_, request);
  if (reply.has_view() && request.view().latest() == 0)
    log_.AddEventsOf(engine_.Find(request.view().series())->id(), *reply.mutable_view());
  if (reply.has_group())
    log_.AddEventsOf(Group::IdOf(request.group().series()), *reply.mutable_group());
  return reply;
} catch (const StoreError& error) {
  v1::Reply reply = ErrorReply(error.what());
  if (request.has_events() && dynamic_cast<const DamageError*>(&error) != nullptr) {
    reply.set_damaged_seq(log_.PlaceOf(request.events()) + 1);
    reply.set_error(fmt::format("{}; or read on with since {}", error.what(), reply.damaged_seq()));
  }
  server_.warnings.Warn(reply.error());
  return reply;
}

void LocalBackend::Execute(const Order& order, const Sender& sender, Answer answer) {
  const auto& [command, name] = order;
  if (const auto problem = producers_.Outdated(sender)) {
    answer(ErrorReply(*problem));
    return;
  }
  v1::Reply reply;
  const Series* series = engine_.Find(name);
  const Group* group = command == Command::kAccept ? engine_.groups().Find(name) : nullptr;
  if (const auto repeated = producers_.Repeated(sender)) {
    (*reply.mutable_acknowledgement() = *repeated).set_log_id(log_.id());
  } else if (series != nullptr || group != nullptr) {
    *reply.mutable_series_status() =
        series != nullptr ? StatusOf(*series, sequencer_) : IncidentsOf(*group);
    if (group != nullptr) engine_.Accept(*group, outputs_);
    if (series != nullptr) engine_.Execute(series->id(), command, outputs_);
    producers_.Remember(sender, {});
    LogInfo(fmt::format("{} series {}, on request",
                        command == Command::kReset    ? "reset"
                        : command == Command::kForget ? "forgot"
                                                      : "accepted",
                        Quoted(name)));
  } else {
    answer(NoSuchSeries(name));
    return;
  }
  // It waits like a settle request, so that no event of this series follows a namesake's.
  settling_.push_back({.answer = [reply, answer = std::move(answer)](const v1::Reply& settled) {
    answer(settled.has_error() ? settled : reply);
  }});
}

// What the counters show is on disk by the time that they are seen, unless there is an error.
void LocalBackend::AnswerStatus(Answer answer) {
  v1::Reply reply;
  v1::Status& status = *reply.mutable_status() = StatusOf(engine_, sequencer_);
  status.set_durable(commits_ != nullptr);
  auto finish = [this, reply, answer = std::move(answer)](const auto& error) mutable {
    reply.mutable_status()->set_last_seq(log_.last_seq());
    if (error) reply.mutable_status()->set_store_error(*error);
    answer(reply);
  };
  commits_ ? commits_->WhenStored(finish) : finish(std::optional<std::string>());
}

void LocalBackend::SettleUnsettled() {
  const bool idle = to_settle_.empty();
  std::set<SeriesId> left_out = finishing_ ? std::set<SeriesId>() : vintages_.Held();
  left_out.insert(to_settle_.begin(), to_settle_.end());
  std::ranges::set_difference(engine_.unsettled(), left_out, std::back_inserter(to_settle_));
  if (idle && !to_settle_.empty()) SettleSome();
}

// Each series may take a millisecond, so this yields to the sockets between turns.
void LocalBackend::SettleSome() {
  const Clock::time_point start = Clock::now();
  for (; !to_settle_.empty() && Clock::now() < start + kLongestTurn; ++settled_) {
    engine_.Execute(to_settle_.front(), Command::kSettle, outputs_);
    to_settle_.pop_front();
  }
  if (commits_) commits_->AddWork(Clock::now() - start);
  if (!to_settle_.empty()) server_.post([this] { SettleSome(); });
  Advance();
}

void LocalBackend::AnswerSettled() {
  if (settling_.empty()) return;
  for (Settling& waiting : settling_) {
    if (waiting.classifications || settled_ < waiting.series) continue;
    waiting.classifications = sequencer_.submitted();
  }
  while (!settling_.empty() &&
         sequencer_.FinishedUpTo(settling_.front().classifications.value_or(UINT64_MAX)) &&
         settling_.front().classifications) {
    Answer answer = std::move(settling_.front().answer);
    settling_.pop_front();
    AnswerStatus([answer](const v1::Reply& reply) {
      const v1::Status& status = reply.status();
      answer(status.has_store_error() ? ErrorReply(status.store_error(), true) : reply);
    });
  }
}

void LocalBackend::Tick() {
  // Silence that the daemon itself imposes says nothing of the series.
  if (!Congested() && !finishing_) {
    const Silent silent = silence_timer_.Check(engine_);
    for (const SeriesId id : silent.held) engine_.Execute(id, Command::kRelease, outputs_);
    for (const SeriesId id : silent.stale) engine_.Execute(id, Command::kStale, outputs_);
    for (const SeriesId id : silent.expired) engine_.Execute(id, Command::kForget, outputs_);
    sequencer_.Submit(outputs_);
  }
  if (revision_timer_.Due(engine_.counters().revised, !engine_.unsettled().empty()) &&
      to_settle_.empty()) {
    SettleUnsettled();
  }
  for (const std::string& failure : engine_.TakeFailures()) server_.warnings.Warn(failure);
  for (const std::string& cost : engine_.TakeCosts()) server_.warnings.Warn(cost);
  Advance();
  if (commits_) {
    commits_->Tick();
    return;
  }
  for (const SeriesId id : std::set(engine_.forgotten())) {
    if (sequencer_.Holds(id)) continue;
    engine_.Erase(id);
    sequencer_.Erase(id);
  }
}

bool LocalBackend::Congested() const {
  return sequencer_.pending() >= kSparePending + kPendingPerSeries * engine_.series_count() ||
         (commits_ && commits_->Congested());
}

std::optional<std::string> LocalBackend::Fault() const {
  return commits_ ? commits_->error() : std::nullopt;
}

void LocalBackend::Reconfigure(const Settings& settings) {
  if (commits_) {
    commits_->Reconfigure(settings);
  } else {
    engine_.SettleAll(outputs_);
    std::ranges::move(engine_.Reconfigure(settings), std::back_inserter(outputs_));
  }
  log_.Keep(settings.keep_events);
  seq_when_configured_ = log_.last_seq();
  Advance();
}

std::optional<std::string> LocalBackend::Bookmark(const std::string& name) {
  const auto found = bookmarks_.find(name);
  return found == bookmarks_.end() ? std::nullopt : std::optional(found->second);
}

void LocalBackend::SetBookmark(const std::string& name, const std::string& bookmark) {
  bookmarks_[name] = bookmark;
  Keep(kBookmarkPrefix + name, bookmark);
}

// Gathered revisions can wait in the store for the rest of their vintage.
bool LocalBackend::Finish() {
  finishing_ = true;
  if (!commits_) SettleUnsettled();
  return sequencer_.pending() == 0 && (commits_ || to_settle_.empty());
}

void LocalBackend::Close() {
  if (commits_) commits_->CheckpointAll();
}

}  // namespace breakwatch
