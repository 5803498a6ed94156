#pragma once

#include <functional>
#include <vector>

#include "daemon/client/control_client.h"
#include "daemon/messages/observation.h"

namespace breakwatch {

// Sends observations to the control socket in batches, and waits until each is acknowledged.
class Feeder {
 public:
  // Gets the number that Add was given with a row that the daemon rejected, and why.
  using OnRejected = std::function<void(std::size_t line, const std::string& reason)>;

  // `rate` is in observations a second; 0 is as fast as the daemon takes them.
  Feeder(ControlClient& client, double rate, OnRejected on_rejected);

  void Add(const Observation& observation, std::size_t line);
  void Flush();

  // Flushes, then waits for the events of all that was sent. Returns false if the daemon is still
  // classifying after a while; it has every observation all the same.
  bool Settle();

  // The sum of the acknowledgements.
  const v1::Acknowledgement& total() const { return total_; }

 private:
  using Clock = std::chrono::steady_clock;

  void Pace();

  ControlClient& client_;
  double rate_;
  OnRejected on_rejected_;
  Clock::time_point due_ = Clock::now();
  v1::Request request_;
  std::vector<std::size_t> lines_;
  v1::Acknowledgement total_;
};

}  // namespace breakwatch
