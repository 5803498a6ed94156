#pragma once

#include "detectors/core/random.h"
#include "tests/bench/speed/process.h"

namespace breakwatch::bench {

enum class Form { kRows, kColumns };

// Gaussian noise on many series, a minute apart, round after round. Frames are laid out once and
// then only filled in, so that the producer takes little from the two cores.
class Load {
 public:
  Load(int series, int rows_per_frame, Form form, const std::string& prefix = "sensor.");

  // Valid until the next call.
  const std::string& NextFrame();

  // Sends whole rounds: one observation of each series.
  void Send(zmq::socket_t& socket, int rounds);

  // Goes on from where another load with the same series has come.
  void Continue(const Load& other) { round_ = other.round_; }
  void Shift(double size) { level_ += size; }
  std::uint64_t sent() const { return static_cast<std::uint64_t>(round_) * series_; }
  int series() const { return series_; }

 private:
  struct Frame {
    std::string bytes;
    std::vector<std::uint32_t> values;  // Where each lies.
    std::vector<std::uint32_t> stamps;
  };

  int series_;
  std::vector<Frame> frames_;
  std::size_t next_ = 0;
  std::int64_t round_ = 0;
  std::string stamp_;
  double level_ = 100;
  Random random_{1};
  std::vector<double> noise_;
};

zmq::socket_t Connected(zmq::context_t& context, zmq::socket_type type,
                        const std::string& endpoint);

// Observations a second, until their classifications are out too.
double Rate(Daemon& daemon, Load& load, int rounds);

}  // namespace breakwatch::bench
