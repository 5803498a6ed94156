#include "daemon/cluster/forwarder.h"

namespace breakwatch {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kMostBytesQueued = 8 << 20;

// A stream whose leader has died has another within about ten seconds.
constexpr auto kLongestElection = 20s;

}  // namespace

class Forwarder::Sending : public BackgroundTask {
 public:
  explicit Sending(Forwarder& owner) : owner_(owner), jetstream_(owner.node_.nats) {}

  void Step() override {
    std::unique_lock lock(owner_.mutex_);
    if (!owner_.sending_) {
      const auto filled = [&] { return owner_.count_ > count_ || !owner_.bookmarks_.empty(); };
      if (!owner_.filled_.wait_for(lock, 100ms, filled)) return;
      batch_ = std::exchange(owner_.queued_, {});
      bookmarks_ = std::exchange(owner_.bookmarks_, {});
      count_ = owner_.count_;
      owner_.sending_ = true;
    }
    lock.unlock();
    try {
      batch_.Send(owner_.node_, jetstream_, stored_);
      for (const auto& [name, bookmark] : bookmarks_) {
        jetstream_.Store({BookmarkMessage(owner_.node_.layout, name, bookmark)});
      }
    } catch (const NatsError& error) {
      lock.lock();
      if (std::exchange(owner_.error_, error.what()).empty()) owner_.failing_since_ = Clock::now();
      throw;
    }
    lock.lock();
    owner_.error_.clear();
    owner_.sending_ = false;
    owner_.post_(
        [&owner = owner_, count = count_, stored = stored_] { owner.Complete(count, stored); });
  }

 private:
  Forwarder& owner_;
  JetStream jetstream_;
  PartitionBatch batch_;
  Bookmarks bookmarks_;
  std::uint64_t count_ = 0;
  Stored stored_;
};

Forwarder::Forwarder(Node& node, Post post)
    : node_(node),
      post_(std::move(post)),
      thread_("forwarding", [this] { return std::make_unique<Sending>(*this); }) {}

void Forwarder::Send(PartitionBatch batch, Done done) {
  const std::scoped_lock lock(mutex_);
  queued_.Add(std::move(batch));
  ++count_;
  if (done) waiting_.emplace_back(count_, std::move(done));
  filled_.notify_one();
}

void Forwarder::SetBookmark(const std::string& name, const std::string& bookmark) {
  const std::scoped_lock lock(mutex_);
  bookmarks_[name] = bookmark;
  filled_.notify_one();
}

void Forwarder::Complete(std::uint64_t count, const Stored& stored) {
  while (!waiting_.empty() && waiting_.front().first <= count) {
    const Done done = std::move(waiting_.front().second);
    waiting_.pop_front();
    done(stored);
  }
}

void Forwarder::Disappoint() {
  for (const auto& [count, done] : std::exchange(waiting_, {})) done(std::nullopt);
}

bool Forwarder::Congested() const {
  constexpr std::size_t kMostWaiting = 10000;
  const std::scoped_lock lock(mutex_);
  return queued_.bytes() > kMostBytesQueued || waiting_.size() > kMostWaiting;
}

bool Forwarder::Idle() const {
  const std::scoped_lock lock(mutex_);
  return !sending_ && queued_.empty() && bookmarks_.empty() && waiting_.empty();
}

std::optional<std::string> Forwarder::Fault() const {
  const std::scoped_lock lock(mutex_);
  if (error_.empty() || Clock::now() < failing_since_ + kLongestElection) return std::nullopt;
  return error_;
}

}  // namespace breakwatch
