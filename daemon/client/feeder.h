#pragma once

#include <functional>
#include <vector>

#include "daemon/client/control_client.h"
#include "daemon/messages/batch_builder.h"

namespace breakwatch {

// Sends observations to the control socket in batches, and waits until each is acknowledged. If the
// daemon goes away it goes on where it was, and no batch counts twice.
class Feeder {
 public:
  struct Options {
    double rate = 0;  // Observations a second; 0 is as fast as the daemon takes them.
    // Seconds to wait for a daemon that does not answer, before NoAnswerError is thrown.
    double patience = 300;
    // Whether to wait likewise while the daemon cannot store, rather than throw TryAgainError.
    bool outlast_faults = false;
    bool learn = false;  // See Request.

    // Gets the number that Add was given with a row that the daemon rejected, and why.
    std::function<void(std::size_t line, const std::string& reason)> on_rejected;
    std::function<void(const std::string&)> on_news = [](const std::string& /*news*/) {};
    // Ends the wait for a daemon that is away or cannot store, as if patience had run out.
    std::function<bool()> told_to_stop = [] { return false; };
  };

  // Throws NoAnswerError if there is no daemon to begin with.
  Feeder(ControlClient& client, Options options);

  void Add(const Observation& observation, std::size_t line);
  void Flush() { Send(false); }

  // Flushes, then waits for the events of all that was sent. Returns false if the daemon is still
  // classifying after a while; it has every observation all the same.
  bool Settle();

  // The sum of the acknowledgements.
  const v1::Acknowledgement& total() const { return total_; }
  // Whether the daemon came back without what it had acknowledged.
  bool lost_state() const { return lost_state_; }

 private:
  using Clock = std::chrono::steady_clock;

  void Pace();
  void Send(bool more);
  v1::Reply AwaitAcknowledgement();
  bool AwaitSettled();

  ControlClient& client_;
  Options options_;
  std::string producer_;
  std::size_t largest_batch_;
  Clock::time_point due_ = Clock::now();
  BatchBuilder batch_;
  std::vector<std::size_t> lines_;
  v1::Acknowledgement total_;
  bool promised_more_ = false;
  bool lost_state_ = false;
};

}  // namespace breakwatch
