// Many series, and many observations: memory, checkpoints and restarts.

#include <thread>

#include "tests/bench/speed/sections.h"

namespace breakwatch::bench {
namespace {

constexpr int kRowsPerFrame = 1000;
constexpr double kMiB = 1 << 20;

double FolderBytes(const std::string& folder) {
  double bytes = 0;
  for (const auto& file : std::filesystem::directory_iterator(folder))
    bytes += static_cast<double>(file.file_size());
  return bytes;
}

// The longest wait for the acknowledgement of a batch, sent one after another for a while.
double LongestWait(Daemon& daemon, Load& load, double seconds) {
  double longest = 0;
  for (const auto start = Clock::now(); SecondsSince(start) < seconds;) {
    for (int frame = 0; frame < load.series() / kRowsPerFrame; ++frame) {
      v1::Request request;
      request.mutable_ingest()->ParseFromString(load.NextFrame());
      const auto sent = Clock::now();
      daemon.control.Ask(std::move(request), std::chrono::minutes(1));
      longest = std::max(longest, SecondsSince(sent));
    }
  }
  return longest;
}

}  // namespace

void Scale() {
  constexpr int kRounds = 600;
  double fewer = 0;
  for (const int series : {10000, 100000}) {
    Daemon daemon({});
    const double empty = daemon.process.ResidentBytes();
    Load load(series, kRowsPerFrame, Form::kRows);
    Rate(daemon, load, kWarmRounds);
    const double rate = Rate(daemon, load, kRounds);
    if (fewer == 0) fewer = rate;
    Report(fmt::format("{} series, observations 600 to 1,200", series),
           fmt::format("{}; {:.1f} KiB a series", ShareOf(rate, fewer, "the first"),
                       (daemon.process.ResidentBytes() - empty) / series / 1024));
  }
}

void Restart() {
  constexpr int kRounds = 600;
  const Scratch scratch;
  const std::string state = "state.dir=" + scratch / "state";
  Load load(100000, kRowsPerFrame, Form::kRows);
  std::optional<Daemon> daemon(Words{state});
  Rate(*daemon, load, kWarmRounds);
  Report("100000 series, with the journal", Millions(Rate(*daemon, load, kRounds / 2)));
  daemon.reset();
  const auto start = Clock::now();
  daemon.emplace(Words{state, "state.checkpoint_every=1s"});
  Report("restart after SIGKILL at full load", fmt::format("{:.1f} s", SecondsSince(start)));
  daemon->AwaitSettled(load.sent());
  Report("longest wait for an acknowledgement, amid checkpoints",
         fmt::format("{:.0f} ms", 1e3 * LongestWait(*daemon, load, 15)));
  Report("the state folder", fmt::format("{:.0f} MiB", FolderBytes(scratch / "state") / kMiB));
}

void Forgetting() {
  using namespace std::chrono_literals;
  constexpr int kLive = 3000;
  for (const int brief : {0, 200000}) {
    const Scratch scratch;
    Daemon daemon({"state.dir=" + scratch / "state", "series=[{match: 'pod*', forget_after: 3s}]"});
    Load live(kLive, kRowsPerFrame, Form::kRows);
    Rate(daemon, live, kWarmRounds);
    zmq::context_t context;
    zmq::socket_t push = Connected(context, zmq::socket_type::push, daemon.endpoints.ingest());
    Load pods(brief, kRowsPerFrame, Form::kRows, "pod.");
    if (brief > 0) pods.Send(push, 10);
    daemon.AwaitSettled(live.sent() + pods.sent());
    const double most = daemon.process.ResidentBytes();
    while (daemon.control.Status().series_count() > kLive) std::this_thread::sleep_for(200ms);
    std::this_thread::sleep_for(brief > 0 ? 5s : 1s);
    Report(fmt::format("{} live series, after {} others are forgotten", kLive, brief),
           fmt::format("{:.0f} MiB, from {:.0f}; the state folder {:.0f} MiB",
                       daemon.process.ResidentBytes() / kMiB, most / kMiB,
                       FolderBytes(scratch / "state") / kMiB));
  }
}

void Million() {
  constexpr int kSeries = 1000000;
  Daemon daemon({"history=64"});
  Load load(kSeries, kRowsPerFrame, Form::kRows);
  const double rate = Rate(daemon, load, 80);
  Report("a million series, history 64, their first 80 observations",
         fmt::format("{}; {:.0f} MiB", Millions(rate), daemon.process.ResidentBytes() / kMiB));
}

void Soak() {
  constexpr int kSeries = 1000;
  constexpr int kRoundsPerStep = 50000;
  const Scratch scratch;
  // The log is cut short so that it fills within the run.
  Daemon daemon({"state.dir=" + scratch / "state", "state.keep_events=5000"});
  Load load(kSeries, kRowsPerFrame, Form::kRows);
  for (int step = 0; step < 10; ++step) {
    const double rate = Rate(daemon, load, kRoundsPerStep);
    Report(
        fmt::format("1,000 series, after {} million observations", load.sent() / 1000000),
        fmt::format("{}; memory {:.0f} MiB, state folder {:.0f} MiB", Millions(rate),
                    daemon.process.ResidentBytes() / kMiB, FolderBytes(scratch / "state") / kMiB));
  }
}

}  // namespace breakwatch::bench
