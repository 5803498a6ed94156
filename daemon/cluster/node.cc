#include "daemon/cluster/node.h"

#include <unistd.h>

#include <algorithm>
#include <array>

#include "daemon/cluster/partition.h"
#include "daemon/runtime/random_id.h"

namespace breakwatch {
namespace {

std::string NewId() {
  std::array<char, 64> host{};
  gethostname(host.data(), host.size() - 1);
  std::string id = host.data();
  std::ranges::replace_if(
      id, [](unsigned char c) { return std::isalnum(c) == 0; }, '-');
  return id + '-' + RandomId().substr(0, 10);
}

}  // namespace

Node::Rules::Rules(const Settings& from)
    : settings(from), partition_of(from), text(ClusterPartition::SettingsText(from)) {}

Node::Node(const Settings& settings)
    : id(NewId()),
      layout(settings),
      nats(settings.cluster, "breakwatch " + id),
      rules_(std::make_shared<Rules>(settings)) {}

std::shared_ptr<const Node::Rules> Node::rules() const {
  const std::scoped_lock lock(mutex_);
  return rules_;
}

void Node::set_rules(std::shared_ptr<const Rules> rules) {
  const std::scoped_lock lock(mutex_);
  rules_ = std::move(rules);
}

}  // namespace breakwatch
