// How soon a break is out: one at a time, and in a storm.

#include <fcntl.h>
#include <unistd.h>

#include <set>
#include <thread>

#include "detectors/monitor/monitor.h"
#include "tests/bench/speed/sections.h"

namespace breakwatch::bench {
namespace {

using namespace std::chrono_literals;

constexpr int kSeries = 10000;
constexpr int kRowsPerFrame = 1000;
constexpr int kProbes = 400;
constexpr auto kBetweenProbes = 10ms;
constexpr double kJump = 10;

struct Probe {
  std::string lead_up;
  std::string deciding;
};

// A calm series and then a jump. The engine is deterministic, so a monitor here tells which
// observation will decide. A series that breaks before its jump is left out.
std::vector<Probe> MakeProbes() {
  std::vector<Probe> probes;
  for (Random random(2); probes.size() < kProbes;) {
    Monitor monitor;
    std::vector<MonitorEvent> events;
    v1::Batch batch;
    for (std::int64_t t = 0; monitor.standing().empty(); ++t) {
      v1::Observation& row = *batch.add_observations();
      row.set_series(fmt::format("probe.{}", probes.size()));
      row.set_value(random.Normal() + (t < kWarmRounds ? 0 : kJump));
      monitor.Observe(t, row.value(), events);
    }
    if (batch.observations_size() <= kWarmRounds) continue;
    v1::Batch last;
    *last.add_observations() = *batch.observations().rbegin();
    batch.mutable_observations()->RemoveLast();
    probes.push_back({batch.SerializeAsString(), last.SerializeAsString()});
  }
  return probes;
}

// Microseconds from each deciding frame's sending to the next message, sorted.
std::vector<double> TimeProbes(const std::vector<Probe>& probes, const std::string& in,
                               const std::string& out) {
  zmq::context_t context;
  zmq::socket_t push = Connected(context, zmq::socket_type::push, in);
  zmq::socket_t subscription = Connected(context, zmq::socket_type::sub, out);
  subscription.set(zmq::sockopt::subscribe, "break/probe");
  std::this_thread::sleep_for(500ms);
  std::vector<double> times;
  for (const Probe& probe : probes) {
    std::this_thread::sleep_for(kBetweenProbes);
    zmq::message_t frame;
    const auto start = Clock::now();
    push.send(zmq::buffer(probe.deciding));
    if (!subscription.recv(frame) || !subscription.recv(frame))
      throw std::runtime_error("no break came");
    times.push_back(1e6 * SecondsSince(start));
  }
  std::sort(times.begin(), times.end());
  return times;
}

std::vector<double> TimeDaemon(const std::vector<Probe>& probes, const Words& settings) {
  Daemon daemon(settings);
  Load load(kSeries, kRowsPerFrame, Form::kRows);
  Rate(daemon, load, kWarmRounds);
  const std::chrono::duration<double> interval(10 * kRowsPerFrame /
                                               Rate(daemon, load, kWarmRounds));
  for (const Probe& probe : probes) {
    v1::Request request;
    request.mutable_ingest()->ParseFromString(probe.lead_up);
    daemon.control.Ask(request);
  }
  zmq::context_t context;
  zmq::socket_t push = Connected(context, zmq::socket_type::push, daemon.endpoints.ingest());
  const std::jthread background([&](const std::stop_token& stop) {
    for (auto due = Clock::now() + interval; !stop.stop_requested(); due += interval) {
      push.send(zmq::buffer(load.NextFrame()));
      std::this_thread::sleep_until(due);
    }
  });
  return TimeProbes(probes, daemon.endpoints.ingest(), daemon.endpoints.alerts());
}

// Microseconds to append a page to a file and sync it, sorted.
std::vector<double> TimeSyncedWrites() {
  const Scratch scratch;
  const int file = open((scratch / "file").c_str(), O_WRONLY | O_CREAT, 0600);
  const std::string page(16384, 'x');
  std::vector<double> times;
  for (int probe = 0; probe < kProbes; ++probe) {
    std::this_thread::sleep_for(kBetweenProbes);
    const auto start = Clock::now();
    if (write(file, page.data(), page.size()) < 0 || fdatasync(file) != 0)
      throw std::runtime_error("cannot write a scratch file");
    times.push_back(1e6 * SecondsSince(start));
  }
  close(file);
  std::ranges::sort(times);
  return times;
}

// Seconds from the first shifted observation until each series' break, sorted.
std::vector<double> TimeStorm(const Words& settings, double shift) {
  constexpr int kRoundsAfter = 40;
  Daemon daemon(settings);
  Load load(kSeries, kRowsPerFrame, Form::kRows);
  Rate(daemon, load, kWarmRounds);
  zmq::context_t context;
  zmq::socket_t push = Connected(context, zmq::socket_type::push, daemon.endpoints.ingest());
  zmq::socket_t subscription = Connected(context, zmq::socket_type::sub, daemon.endpoints.alerts());
  subscription.set(zmq::sockopt::subscribe, "break/");
  std::this_thread::sleep_for(500ms);

  load.Shift(shift);
  const auto start = Clock::now();
  load.Send(push, kRoundsAfter);
  std::set<std::string> broken;
  std::vector<double> times;
  for (Frames frames; broken.size() < kSeries && WaitReadable(subscription, 3s);) {
    while (Receive(subscription, frames)) {
      if (broken.insert(frames.front().to_string()).second) times.push_back(SecondsSince(start));
    }
  }
  return times;
}

}  // namespace

// The same path as a break's, with nothing done on the way.
void ServeBareEcho() {
  zmq::context_t context;
  zmq::socket_t in(context, zmq::socket_type::pull);
  zmq::socket_t out(context, zmq::socket_type::pub);
  fmt::print(stderr, "in {} out {}\n", Bind(in, "tcp://127.0.0.1:*", ""),
             Bind(out, "tcp://127.0.0.1:*", ""));
  for (zmq::message_t frame;;) {
    if (in.recv(frame))
      Send(out, FramesOf(std::string_view("break/probe/"), frame.to_string_view()));
  }
}

void Latency() {
  const std::vector<Probe> probes = MakeProbes();
  const Process echo({OwnPath(), "--bare-echo"});
  const std::vector<double> bare =
      TimeProbes(probes, echo.AwaitWord("in "), echo.AwaitWord("out "));
  const auto report = [&](std::string_view what, const std::vector<double>& times) {
    const double median = SortedQuantile(times, 0.5);
    Report(what,
           fmt::format("median {:.0f} us, {:.1f} times the echo; 99th percentile {:.0f} us", median,
                       median / SortedQuantile(bare, 0.5), SortedQuantile(times, 0.99)));
  };
  report("bare echo, idle", bare);
  report("bare synced write, idle", TimeSyncedWrites());
  report("break, at a tenth of full load, no state", TimeDaemon(probes, {}));
  const Scratch scratch;
  report("break, at a tenth of full load, with the journal",
         TimeDaemon(probes, {"state.dir=" + scratch / "state"}));
}

void Storm() {
  const auto report = [](std::string_view what, const Words& settings, double shift) {
    const std::vector<double> times = TimeStorm(settings, shift);
    Report(what, fmt::format("half in {:.2f} s, 99% in {:.2f} s, all {} in {:.2f} s",
                             SortedQuantile(times, 0.5), SortedQuantile(times, 0.99), times.size(),
                             times.back()));
  };
  const Scratch scratch;
  report("10,000 series jump by 10 standard deviations, no state", {}, kJump);
  report("the same with the journal", {"state.dir=" + scratch / "state"}, kJump);
  report("they shift by 4, no state", {}, 4);
  report("they shift by 4, no state, two threads", {"engine.threads=2"}, 4);
}

}  // namespace breakwatch::bench
