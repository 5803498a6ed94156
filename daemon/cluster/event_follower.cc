#include "daemon/cluster/event_follower.h"

#include "daemon/cluster/cluster_query.h"
#include "daemon/cluster/stream_reader.h"

namespace breakwatch {
namespace {

constexpr int kMostRunsPosted = 8;

class Follower : public BackgroundTask {
 public:
  Follower(Node& node, std::uint64_t position, Post post,
           std::function<void(const v1::Event&)> take)
      : reader_(node.nats, node.layout.events(), node.layout.NotifySubjectOf(node.layout.events())),
        position_(position),
        post_(std::move(post)),
        take_(std::move(take)) {}

  void Step() override {
    if (*posted_ >= kMostRunsPosted) {
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
      return;
    }
    do {
      if (const auto message = reader_.Next(position_))
        run_.push_back(EventIn(*message, ++position_));
      position_ = std::max(position_ + 1, reader_.first()) - 1;
    } while (reader_.has_more());
    if (run_.empty()) return;
    ++*posted_;
    post_([take = take_, posted = posted_, run = std::exchange(run_, {})] {
      for (const v1::Event& event : run) take(event);
      --*posted;
    });
  }

 private:
  StreamReader reader_;
  std::uint64_t position_;
  Post post_;
  std::function<void(const v1::Event&)> take_;
  std::vector<v1::Event> run_;
  std::shared_ptr<std::atomic<int>> posted_ = std::make_shared<std::atomic<int>>(0);
};

}  // namespace

std::unique_ptr<BackgroundTask> FollowEvents(Node& node, std::uint64_t position, Post post,
                                             std::function<void(const v1::Event&)> take) {
  return std::make_unique<Follower>(node, position, std::move(post), std::move(take));
}

}  // namespace breakwatch
