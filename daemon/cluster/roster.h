#pragma once

#include <list>

#include "daemon/cluster/duties.h"

namespace breakwatch {

using Bookmarks = std::map<std::string, std::string>;

// Keeps this node's key alive in JetStream, and does its share of the duties, given the keys that
// are alive there. Nodes may disagree about that for a while; nothing rests on their agreeing.
class Roster : public Chore {
 public:
  // Called, on this chore's thread, when this node takes over the sinks and when it gives them up.
  using OnSinks = std::function<void(std::optional<Bookmarks>)>;

  Roster(Node& node, OnSinks on_sinks);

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
  std::map<int, ChoreThread> duties_;
  std::list<std::map<int, ChoreThread>::node_type> leaving_;
};

// Where a sink's bookmark is kept.
NatsMessage BookmarkMessage(const Layout& layout, const std::string& name,
                            const std::string& bookmark);

}  // namespace breakwatch
