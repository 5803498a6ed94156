// What HTTP costs: remote write against Prometheus as the receiver, and event streams.

#include <arpa/inet.h>
#include <poll.h>
#include <snappy.h>
#include <unistd.h>

#include <fstream>
#include <thread>

#include "tests/bench/speed/sections.h"

namespace breakwatch::bench {
namespace {

using namespace std::chrono_literals;

// To a port on loopback.
class Connection {
 public:
  explicit Connection(const std::string& address) : socket_(socket(AF_INET, SOCK_STREAM, 0)) {
    const auto port = static_cast<std::uint16_t>(std::stoi(address.substr(address.rfind(':') + 1)));
    const sockaddr_in peer{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    if (connect(socket_, reinterpret_cast<const sockaddr*>(&peer), sizeof peer) != 0)
      throw std::runtime_error("cannot connect to " + address);
  }
  Connection(const Connection&) = delete;
  ~Connection() { close(socket_); }

  void Request(std::string_view line, std::string_view body = "") const {
    const std::string text = fmt::format(
        "{} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {}\r\n\r\n{}", line, body.size(), body);
    if (send(socket_, text.data(), text.size(), MSG_NOSIGNAL) != std::ssize(text))
      throw std::runtime_error("cannot send a request");
  }
  std::string_view Read() {
    return {buffer_.data(), static_cast<std::size_t>(std::max<ssize_t>(
                                read(socket_, buffer_.data(), buffer_.size()), 0))};
  }
  int descriptor() const { return socket_; }

 private:
  int socket_;
  std::vector<char> buffer_ = std::vector<char>(1 << 16);
};

std::string Varint(std::uint64_t number) {
  std::string bytes;
  for (; number >= 0x80; number >>= 7U) bytes += static_cast<char>(number | 0x80U);
  return bytes + static_cast<char>(number);
}

std::string Field(int tag, const std::string& bytes) {
  return static_cast<char>(tag << 3 | 2) + Varint(bytes.size()) + bytes;
}

// As Prometheus sends them: 500 samples in each, of as many series, which are scraped every 15 s.
std::vector<std::string> WriteRequests(const std::vector<testing::Stamped>& all, std::size_t count,
                                       std::size_t rounds) {
  constexpr std::size_t kSamplesPerRequest = 500;
  Random random(1);
  std::vector<std::pair<std::string, const double*>> series;
  for (std::size_t i = 0; i < count; ++i) {
    const auto label = [](const std::string& name, const std::string& value) {
      return Field(1, Field(1, name) + Field(2, value));
    };
    const std::vector<double>& values = all[i % all.size()].values;
    series.emplace_back(label("__name__", fmt::format("service_metric_{}", i % 100)) +
                            label("instance", fmt::format("host-{}:9100", i / 100)) +
                            label("job", "service") + label("namespace", "production"),
                        &values[random() % (values.size() - rounds + 1)]);
  }
  std::vector<std::string> requests;
  std::string body;
  const std::uint64_t start = 1000 * (std::time(nullptr) - 15 * rounds);
  for (std::size_t t = 0; t < rounds; ++t) {
    for (std::size_t i = 0; i < count; ++i) {
      const std::string value(reinterpret_cast<const char*>(series[i].second + t), sizeof(double));
      body +=
          Field(1, series[i].first + Field(2, '\x09' + value + '\x10' + Varint(start + 15000 * t)));
      if ((i + 1) % kSamplesPerRequest != 0) continue;
      snappy::Compress(body.data(), body.size(), &requests.emplace_back());
      body.clear();
    }
  }
  return requests;
}

void Write(const std::string& address, std::span<const std::string> requests) {
  Connection connection(address);
  for (const std::string& request : requests) {
    connection.Request("POST /api/v1/write", request);
    if (const std::string_view answer = connection.Read(); !answer.starts_with("HTTP/1.1 204"))
      throw std::runtime_error(fmt::format("a write was refused: {}", answer));
  }
}

}  // namespace

void AgainstPrometheus(const std::string& folder) {
  if (!Installed("prometheus")) return Report("skipped", "prometheus is not installed");
  const std::vector<testing::Stamped> all = RealSeries(folder);
  for (const auto& [count, rounds] : {std::pair(kRealSeries, kRealLength), {100000, 100}}) {
    const std::vector<std::string> requests = WriteRequests(all, count, rounds);
    const Scratch scratch;
    double peer = 0;
    {
      std::ofstream(scratch / "prometheus.yaml") << "global: {}\n";
      const Process prometheus({"prometheus", "--config.file=" + scratch / "prometheus.yaml",
                                "--storage.tsdb.path=" + scratch / "tsdb",
                                "--web.listen-address=127.0.0.1:0",
                                "--web.enable-remote-write-receiver"});
      prometheus.AwaitWord("Server is ready");
      const double idle = prometheus.CpuSeconds();
      Write(prometheus.AwaitWord("msg=\"Listening on\" address="), requests);
      peer = prometheus.CpuSeconds() - idle;
    }
    Daemon daemon({"state.dir=" + scratch / "state", "listen.http=127.0.0.1:*",
                   "false_alarm_every=1y", "min_change=25%"});
    const double idle = daemon.process.CpuSeconds();
    Write(daemon.endpoints.http(), requests);
    daemon.AwaitSettled(0);
    const double own = daemon.process.CpuSeconds() - idle;
    const auto samples = static_cast<double>(count * rounds);
    Report(fmt::format("{} series of {} samples, with the journal", count, rounds),
           fmt::format("{:.2f} us of CPU a sample, {:.2f} of Prometheus' {:.2f} us",
                       1e6 * own / samples, own / peer, 1e6 * peer / samples));
  }
}

void Streams(const std::string& folder) {
  constexpr int kStreams = 200;
  const std::vector<std::string> frames = RealFrames(folder);
  double alone = 0;
  for (const std::string_view what :
       {"no stream", "200 that read everything", "200 that read one series each"}) {
    Daemon daemon({"listen.http=127.0.0.1:*"});
    std::deque<Connection> streams;
    std::vector<pollfd> ready;
    for (int i = 0; i < kStreams && alone > 0; ++i) {
      streams.emplace_back(daemon.endpoints.http())
          .Request(what.ends_with("each")
                       ? fmt::format("GET /api/v1/events/stream?series=sensor.{:07}", i)
                       : "GET /api/v1/events/stream");
      ready.push_back({streams.back().descriptor(), POLLIN});
    }
    const std::jthread reader([&](const std::stop_token& stop) {
      while (!stop.stop_requested() && poll(ready.data(), ready.size(), 100) >= 0) {
        for (std::size_t i = 0; i < ready.size(); ++i) {
          if (ready[i].revents != 0) streams[i].Read();
        }
      }
    });
    zmq::context_t context;
    zmq::socket_t push = Connected(context, zmq::socket_type::push, daemon.endpoints.ingest());
    for (const std::string& frame : frames) push.send(zmq::buffer(frame));
    daemon.AwaitSettled(kRealSeries * kRealLength);
    std::this_thread::sleep_for(500ms);
    const double cpu = daemon.process.CpuSeconds();
    if (alone == 0) alone = cpu;
    Report(what, fmt::format("{:.2f} s of CPU, {:.2f} times that with none", cpu, cpu / alone));
  }
}

}  // namespace breakwatch::bench
