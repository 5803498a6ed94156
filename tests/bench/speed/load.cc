#include "tests/bench/speed/load.h"

#include <fmt/format.h>

#include <cstring>

#include "detectors/core/archive.h"

namespace breakwatch::bench {
namespace {

constexpr std::int64_t kStart = 1'700'000'000'000'000;
constexpr std::int64_t kMinute = 60'000'000;
constexpr double kPlaceholder = 1.2345678901234567;
constexpr std::size_t kNoiseValues = 1 << 14;

// Any stamp of this century is a varint of eight bytes.
std::string StampBytes(std::int64_t micros) {
  v1::Observation observation;
  observation.set_unix_micros(micros);
  return observation.SerializeAsString().substr(1);
}

std::vector<std::uint32_t> PlacesOf(std::string_view part, const std::string& bytes) {
  std::vector<std::uint32_t> places;
  for (std::size_t at = bytes.find(part); at != std::string::npos;
       at = bytes.find(part, at + part.size())) {
    places.push_back(at);
  }
  return places;
}

}  // namespace

Load::Load(int series, int rows_per_frame, Form form, const std::string& prefix)
    : series_(series), noise_(random_.Noise(kNoiseValues)) {
  for (int first = 0; first < series; first += rows_per_frame) {
    v1::Batch batch;
    if (form == Form::kColumns) batch.add_columns()->add_unix_micros(kStart);
    for (int i = first; i < std::min(first + rows_per_frame, series); ++i) {
      const std::string name = fmt::format("{}{:07}", prefix, i);
      if (form == Form::kColumns) {
        batch.mutable_columns(0)->add_series(name);
        batch.mutable_columns(0)->add_values(kPlaceholder);
        continue;
      }
      v1::Observation& row = *batch.add_observations();
      row.set_series(name);
      row.set_value(kPlaceholder);
      row.set_unix_micros(kStart);
    }
    const std::string bytes = batch.SerializeAsString();
    frames_.push_back(
        {bytes, PlacesOf(Archived(kPlaceholder), bytes), PlacesOf(StampBytes(kStart), bytes)});
  }
}

const std::string& Load::NextFrame() {
  if (next_ == 0) stamp_ = StampBytes(kStart + round_ * kMinute);
  Frame& frame = frames_[next_];
  for (const std::uint32_t at : frame.values) {
    const double value = level_ + noise_[random_() % kNoiseValues];
    std::memcpy(frame.bytes.data() + at, &value, sizeof value);
  }
  for (const std::uint32_t at : frame.stamps)
    std::memcpy(frame.bytes.data() + at, stamp_.data(), sizeof kStart);
  if (++next_ == frames_.size()) {
    next_ = 0;
    ++round_;
  }
  return frame.bytes;
}

void Load::Send(zmq::socket_t& socket, int rounds) {
  for (const std::int64_t end = round_ + rounds; round_ < end;)
    socket.send(zmq::buffer(NextFrame()));
}

zmq::socket_t Connected(zmq::context_t& context, zmq::socket_type type,
                        const std::string& endpoint) {
  constexpr int kPatienceMilliseconds = 600000;
  zmq::socket_t socket(context, type);
  socket.set(zmq::sockopt::linger, 0);
  socket.set(zmq::sockopt::rcvtimeo, kPatienceMilliseconds);
  socket.set(zmq::sockopt::sndtimeo, kPatienceMilliseconds);
  if (type == zmq::socket_type::sub) socket.set(zmq::sockopt::rcvhwm, 0);
  socket.connect(endpoint);
  return socket;
}

double Rate(Daemon& daemon, Load& load, int rounds) {
  zmq::context_t context;
  zmq::socket_t socket = Connected(context, zmq::socket_type::push, daemon.endpoints.ingest());
  const auto start = Clock::now();
  load.Send(socket, rounds);
  daemon.AwaitSettled(load.sent());
  return rounds * static_cast<double>(load.series()) / SecondsSince(start);
}

}  // namespace breakwatch::bench
