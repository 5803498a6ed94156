#pragma once

#include <list>

#include "daemon/cluster/tasks.h"

namespace breakwatch {

using Bookmarks = std::map<std::string, std::string>;

// Keeps this node's key alive in JetStream, and does its share of the tasks, given the keys that
// are alive there. Nodes may disagree about that for a while; nothing rests on their agreeing.
class Membership : public BackgroundTask {
 public:
  // Called, on this task's thread, when this node takes over the sinks and when it gives them up.
  using OnSinks = std::function<void(std::optional<Bookmarks>)>;

  Membership(Node& node, OnSinks on_sinks);

  void Step() override;
  void Finish() override;

 private:
  void Reassign(const std::vector<std::string>& workers);
  Bookmarks ReadBookmarks();

  Node& node_;
  OnSinks on_sinks_;
  JetStream jetstream_;
  std::string key_;
  std::chrono::steady_clock::time_point next_renewal_;
  std::vector<std::string> seen_;
  std::map<int, BackgroundThread> tasks_;
  std::list<std::map<int, BackgroundThread>::node_type> leaving_;
};

// Where a sink's bookmark is kept.
NatsMessage BookmarkMessage(const Layout& layout, const std::string& name,
                            const std::string& bookmark);

}  // namespace breakwatch
