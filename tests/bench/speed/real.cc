// Observations a second on series like those that users have, which keep the monitor far busier
// than noise does.

#include <algorithm>
#include <fstream>
#include <numbers>

#include "base/stamp.h"
#include "base/text.h"
#include "tests/bench/speed/sections.h"
#include "tests/support/habitual.h"

namespace breakwatch::bench {
namespace {

using namespace testing;

constexpr int kRepeats = 3;

// Stamps that are not times are left out.
Stamped Read(const std::filesystem::path& path) {
  Stamped series;
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    const std::size_t comma = line.find(',');
    const std::optional<Stamp> stamp = ParseStamp(line.substr(0, comma));
    const auto value = ParseNumber(line.substr(comma + 1, line.find(',', comma + 1) - comma - 1));
    if (!stamp || !value) continue;
    const bool time = stamp->calendar >= Calendar::kDay;
    if (time && !series.stamps.empty() && stamp->ticks <= series.stamps.back()) continue;
    if (time) series.stamps.push_back(stamp->ticks);
    series.values.push_back(*value);
  }
  return series;
}

std::vector<Stamped> ReadFolder(const std::string& folder) {
  std::vector<std::filesystem::path> paths;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (entry.path().extension() == ".csv") paths.push_back(entry.path());
  }
  std::ranges::sort(paths);
  std::vector<Stamped> all;
  for (const auto& path : paths) {
    if (Stamped series = Read(path); series.values.size() >= kRealLength)
      all.push_back(std::move(series));
  }
  if (all.empty())
    throw std::runtime_error(
        fmt::format("{} has no time,value file of {} rows", folder, kRealLength));
  return all;
}

// Bursts, wander, counts, ties, cycles, saw-teeth and frequent breaks.
std::vector<Stamped> Generated() {
  constexpr std::size_t kLong = 2 * kRealLength;
  Random random(1);
  std::vector<Stamped> all;
  const auto add = [&](Series values) {
    all.push_back(Evenly(5 * kMicrosInMinute, std::move(values)));
  };
  for (int round = 0; round < 8; ++round) {
    add(Bursts(random, kLong));
    add(PinkNoise(random, kLong));
    add(SawTooth(random, kLong, 30 + 25 * round));
    add(KindNamed("random walk of GARCH").draw(random, kLong));
    Series counts = PinkNoise(random, kLong);
    for (double& value : counts) value = PoissonCount(random, std::exp(value / 3));
    add(counts);
    Series ties = Bursts(random, kLong);
    for (double& value : ties) value = std::round(value / 4);
    add(ties);
    Series cycle = PinkNoise(random, kLong);
    for (std::size_t t = 0; t < kLong; ++t)
      cycle[t] += 15 * std::max(0.0, std::sin(2 * std::numbers::pi * static_cast<double>(t) / 288));
    add(cycle);
    Series steps = KindNamed("lognormal").draw(random, kLong);
    for (std::size_t t = 0; t < kLong; t += 20 + random() % 500)
      steps = WithStep(steps, t, 15 * random.Normal());
    add(steps);
  }
  return all;
}

// One frame for each round.
std::vector<std::string> Frames(const std::vector<Stamped>& all) {
  Random random(1);
  v1::Batch batch;
  std::vector<std::size_t> starts;
  for (std::size_t i = 0; i < kRealSeries; ++i) {
    starts.push_back(random() % (all[i % all.size()].values.size() - kRealLength + 1));
    batch.add_observations()->set_series(fmt::format("sensor.{:07}", i));
  }
  std::vector<std::string> frames;
  for (std::size_t t = 0; t < kRealLength; ++t) {
    for (std::size_t i = 0; i < kRealSeries; ++i) {
      const Stamped& series = all[i % all.size()];
      v1::Observation& row = *batch.mutable_observations(static_cast<int>(i));
      row.set_value(series.values[starts[i] + t]);
      if (!series.stamps.empty()) row.set_unix_micros(series.stamps[starts[i] + t]);
    }
    frames.push_back(batch.SerializeAsString());
  }
  return frames;
}

// Observations a second, until `finish` returns.
double RateOf(const std::vector<std::string>& frames, const std::string& endpoint,
              const std::function<void(zmq::socket_t&)>& finish) {
  zmq::context_t context;
  zmq::socket_t socket = Connected(context, zmq::socket_type::push, endpoint);
  const auto start = Clock::now();
  for (const std::string& frame : frames) socket.send(zmq::buffer(frame));
  finish(socket);
  return kRealSeries * kRealLength / SecondsSince(start);
}

double BareRate(const std::vector<std::string>& frames) {
  const Process bare({OwnPath(), "--bare-loop"});
  zmq::context_t context;
  zmq::socket_t out = Connected(context, zmq::socket_type::pull, bare.AwaitWord("out "));
  return RateOf(frames, bare.AwaitWord("in "), [&](zmq::socket_t& in) {
    in.send(zmq::message_t(), zmq::send_flags::none);
    zmq::message_t count;
    if (!out.recv(count)) throw std::runtime_error("the bare loop does not answer");
  });
}

}  // namespace

std::vector<Stamped> RealSeries(const std::string& folder) {
  return folder.empty() ? Generated() : ReadFolder(folder);
}

std::vector<std::string> RealFrames(const std::string& folder) {
  return Frames(RealSeries(folder));
}

void Real(const std::string& folder) {
  const std::vector<std::string> frames = RealFrames(folder);
  Columns rates(3);
  std::array<double, 2> memory{};
  std::uint64_t events = 0;
  for (int repeat = 0; repeat < kRepeats; ++repeat) {
    rates[2].push_back(BareRate(frames));
    for (const std::size_t journal : {0, 1}) {
      const Scratch scratch;
      Daemon daemon(journal == 1 ? Words{"state.dir=" + scratch / "state"} : Words{});
      rates[journal].push_back(
          RateOf(frames, daemon.endpoints.ingest(),
                 [&](zmq::socket_t& /*in*/) { daemon.AwaitSettled(kRealSeries * kRealLength); }));
      memory[journal] = std::max(memory[journal], daemon.process.ResidentBytes() / (1 << 20));
      events = daemon.control.Status().last_seq();
    }
  }
  const double stateless = Quantile(rates[0], 0.5);
  const double bare = Quantile(rates[2], 0.5);
  Report("bare loop", Millions(bare));
  Report("1,000 stretches of 3,000, no state",
         fmt::format("{}; {:.0f} MiB; {} events", ShareOf(stateless, bare, "the bare loop"),
                     memory[0], events));
  Report("with the journal",
         fmt::format("{}; {:.0f} MiB", ShareOf(Quantile(rates[1], 0.5), stateless, "no state"),
                     memory[1]));
}

}  // namespace breakwatch::bench
