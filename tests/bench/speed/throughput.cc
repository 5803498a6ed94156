// Observations a second: against a bare loop, in a cluster, and against R.

#include <netinet/in.h>
#include <unistd.h>

#include <list>

#include "base/text.h"
#include "daemon/engine/engine.h"
#include "tests/bench/speed/sections.h"

namespace breakwatch::bench {
namespace {

constexpr int kSeries = 10000;
constexpr int kRowsPerFrame = 1000;
constexpr int kRounds = 1000;
constexpr int kRoundsOfSingles = 150;
constexpr int kRepeats = 3;

double MedianOf(const std::function<double()>& measure) {
  std::vector<double> figures(kRepeats);
  std::generate(figures.begin(), figures.end(), measure);
  return Quantile(figures, 0.5);
}

double BareRate(int rows_per_frame, int rounds) {
  const Process bare({OwnPath(), "--bare-loop"});
  zmq::context_t context;
  zmq::socket_t in = Connected(context, zmq::socket_type::push, bare.AwaitWord("in "));
  zmq::socket_t out = Connected(context, zmq::socket_type::pull, bare.AwaitWord("out "));
  Load load(kSeries, rows_per_frame, Form::kRows);
  return MedianOf([&] {
    const auto start = Clock::now();
    load.Send(in, rounds);
    in.send(zmq::message_t(), zmq::send_flags::none);
    zmq::message_t count;
    if (!out.recv(count) || count.to_string() != std::to_string(load.sent())) {
      throw std::runtime_error("the bare loop has lost count");
    }
    return rounds * static_cast<double>(kSeries) / SecondsSince(start);
  });
}

double WarmRate(Daemon& daemon, Load& load) {
  Rate(daemon, load, kWarmRounds);
  return MedianOf([&] { return Rate(daemon, load, kRounds); });
}

int FreePort() {
  const int probe = socket(AF_INET, SOCK_STREAM, 0);
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t length = sizeof address;
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  if (bind(probe, generic, length) != 0 || getsockname(probe, generic, &length) != 0) {
    throw std::runtime_error("there is no free port");
  }
  close(probe);
  return ntohs(address.sin_port);
}

double WorkerRate(int servers) {
  const Scratch scratch;
  Words routes;
  for (int i = 0; i < servers; ++i)
    routes.push_back(fmt::format("nats://127.0.0.1:{}", FreePort()));
  std::list<Process> running;
  for (int i = 0; i < servers; ++i) {
    const std::string name = fmt::format("n{}", i);
    Words command{"nats-server", "-js", "-a", "127.0.0.1", "-p",
                  "-1",          "-n",  name, "-sd",       scratch / name};
    if (servers > 1) {
      command.insert(command.end(), {"--cluster_name", "bench", "--cluster", routes[i], "--routes",
                                     fmt::format("{}", fmt::join(routes, ","))});
    }
    running.emplace_back(command);
  }
  Daemon worker({"cluster.servers=nats://" + running.front().AwaitWord("client connections on "),
                 fmt::format("cluster.replicas={}", servers), "cluster.partitions=4"});
  worker.process.AwaitWord("took partition");
  Load load(kSeries, kRowsPerFrame, Form::kRows);
  return WarmRate(worker, load);
}

}  // namespace

// Receives and decodes, with protobuf's own code. An empty frame asks for the count.
void ServeBareLoop() {
  zmq::context_t context;
  zmq::socket_t in(context, zmq::socket_type::pull);
  zmq::socket_t out(context, zmq::socket_type::push);
  fmt::print(stderr, "in {} out {}\n", Bind(in, "tcp://127.0.0.1:*", ""),
             Bind(out, "tcp://127.0.0.1:*", ""));
  v1::Batch batch;
  zmq::message_t frame;
  for (std::uint64_t count = 0;;) {
    if (!in.recv(frame)) continue;
    batch.ParseFromArray(frame.data(), static_cast<int>(frame.size()));
    count += batch.observations_size();
    if (frame.empty()) out.send(zmq::buffer(std::to_string(count)));
  }
}

void Throughput() {
  const double bare = BareRate(kRowsPerFrame, kRounds);
  Report("bare loop, 1,000 rows a message", Millions(bare));
  double stateless = 0;
  {
    Daemon daemon({});
    Load load(kSeries, kRowsPerFrame, Form::kRows);
    Report("10,000 series, their first 600 observations",
           Millions(Rate(daemon, load, kWarmRounds)));
    stateless = MedianOf([&] { return Rate(daemon, load, kRounds); });
    Report("warm, no state", ShareOf(stateless, bare, "the bare loop"));

    Load singles(kSeries, 1, Form::kRows);
    singles.Continue(load);
    const double bare_singles = BareRate(1, kRoundsOfSingles);
    Report("bare loop, one row a message", Millions(bare_singles));
    Report("warm, one row a message",
           ShareOf(MedianOf([&] { return Rate(daemon, singles, kRoundsOfSingles); }), bare_singles,
                   "its bare loop"));
    Load columns(kSeries, kRowsPerFrame, Form::kColumns);
    columns.Continue(singles);
    Report("warm, in columns", Millions(MedianOf([&] { return Rate(daemon, columns, kRounds); })));
  }
  const Scratch scratch;
  for (const auto& [what, setting] :
       {std::pair{"warm, with the journal", "state.dir=" + scratch / "state"},
        std::pair{"warm, no state, two threads", std::string("engine.threads=2")},
        std::pair{"warm, no state, all in a group",
                  std::string("groups=[{name: all, match: '*'}]")}}) {
    Daemon daemon({setting});
    Load load(kSeries, kRowsPerFrame, Form::kRows);
    Report(what, ShareOf(WarmRate(daemon, load), stateless, "no state"));
  }
}

void ClusterThroughput() {
  if (!Installed("nats-server")) {
    Report("skipped", "nats-server is not installed");
    return;
  }
  const Scratch scratch;
  Load load(kSeries, kRowsPerFrame, Form::kRows);
  const double single =
      WarmRate(*std::make_unique<Daemon>(Words{"state.dir=" + scratch / "state"}), load);
  Report("the single daemon, with its journal", Millions(single));
  Report("one worker, beside one NATS server", ShareOf(WorkerRate(1), single, "that"));
  Report("one worker, beside three NATS servers", ShareOf(WorkerRate(3), single, "that"));
}

void AgainstR() {
  const std::string script =
      "if (!suppressMessages(require(strucchange))) { cat('rate 0\\n'); quit() };"
      "set.seed(1); y <- rnorm(2000); d <- data.frame(y = y[1:1000]);"
      "m <- mefp(y ~ 1, data = d, type = 'OLS-CUSUM', alpha = 0.01);"
      "s <- system.time(for (t in 1001:2000) m <- monitor(m, data.frame(y = y[1:t]), FALSE));"
      "cat('rate', 1000 / s[['elapsed']], '\\n')";
  const double r =
      Installed("Rscript")
          ? ParseNumber(Process({"Rscript", "-e", script}).AwaitWord("rate ")).value_or(0)
          : 0;
  if (r == 0) {
    Report("skipped", "R's strucchange is not installed");
    return;
  }
  constexpr std::int64_t kLength = 2000000;
  const std::vector<double> values = Random(1).Noise(kLength);
  Engine engine({});
  Engine::Outputs outputs;
  const auto start = Clock::now();
  for (std::int64_t t = 0; t < kLength; ++t)
    engine.Ingest({"y", values[t], Stamp{Calendar::kCounter, t}}, outputs);
  const double own = kLength / SecondsSince(start);
  Report("R's strucchange, `monitor` once an observation", fmt::format("{:.0f}/s", r));
  Report("the engine, one series, one call an observation",
         fmt::format("{}, {:.0f} times that", Millions(own), own / r));
}

}  // namespace breakwatch::bench
