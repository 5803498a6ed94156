#pragma once

#include "breakwatch/v1/control.pb.h"
#include "daemon/engine/engine.h"
#include "daemon/messages/row_sink.h"
#include "daemon/runtime/log.h"

namespace breakwatch {

// Passes one message's rows on, logs what is wrong with them, and keeps the account.
class Intake : public RowSink {
 public:
  using Run = std::function<Account(std::span<const Observation>)>;

  // With `learn`, every row is passed on as history.
  Intake(const Run& run, ThrottledLog& warnings, bool learn = false)
      : run_(run), warnings_(warnings), learn_(learn) {}

  void Take(std::size_t first, std::span<const Observation> rows) override;
  void Reject(std::size_t row, const std::string& reason) override;

  // The rows that never became observations.
  std::uint64_t unreadable() const { return unreadable_; }
  v1::Acknowledgement Acknowledgement() const;

 private:
  void Note(std::size_t row, const std::string& reason);

  const Run& run_;
  ThrottledLog& warnings_;
  bool learn_;
  std::vector<Observation> history_;
  Counters fates_;
  std::uint64_t unreadable_ = 0;
  std::vector<Account::Problem> rejections_;
};

}  // namespace breakwatch
