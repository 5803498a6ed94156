#include "tests/bench/speed/process.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <sstream>
#include <thread>

#include "base/small_file.h"
#include "daemon/runtime/random_id.h"

namespace breakwatch::bench {
namespace {

using namespace std::chrono_literals;
constexpr auto kPatience = 600s;

Words ServeCommand(const Words& settings) {
  Words command{OwnPath().parent_path() / "breakwatch", "serve", "--set=listen.http=none",
                "--set=state.dir=none"};
  for (const char* socket : {"ingest", "alerts", "control"}) {
    command.push_back(fmt::format("--set=listen.{}=tcp://127.0.0.1:*", socket));
  }
  for (const std::string& setting : settings) command.push_back("--set=" + setting);
  return command;
}

}  // namespace

std::filesystem::path OwnPath() { return std::filesystem::read_symlink("/proc/self/exe"); }

bool Installed(const std::string& program) {
  return std::system(fmt::format("command -v {} >/dev/null", program).c_str()) == 0;
}

Scratch::Scratch() : path_(OwnPath().parent_path() / ("scratch-" + RandomId())) {
  std::filesystem::create_directory(path_);
}

Process::Process(const Words& command) {
  std::vector<char*> arguments;
  for (const std::string& word : command) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, (scratch_ / "log").c_str(),
                                   O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  const int failure =
      posix_spawnp(&id_, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (failure != 0) throw std::runtime_error("cannot start " + command.front());
}

Process::~Process() {
  kill(id_, SIGKILL);
  waitpid(id_, nullptr, 0);
}

std::string Process::AwaitWord(const std::string& before) const {
  for (const auto start = Clock::now();; std::this_thread::sleep_for(10ms)) {
    siginfo_t ended{};
    waitid(P_PID, id_, &ended, WEXITED | WNOHANG | WNOWAIT);
    const std::string log = ReadSmallFile(scratch_ / "log", 1 << 20);
    const std::size_t at = log.find(before);
    if (at != std::string::npos && log.find('\n', at) != std::string::npos) {
      std::string word;
      std::istringstream(log.substr(at + before.size())) >> word;
      return word;
    }
    if (ended.si_pid != 0 || Clock::now() > start + kPatience) {
      throw std::runtime_error(fmt::format("a child never said '{}':\n{}", before, log));
    }
  }
}

double Process::ResidentBytes() const {
  double mapped = 0;
  double resident = 0;
  std::ifstream(fmt::format("/proc/{}/statm", id_)) >> mapped >> resident;
  return resident * getpagesize();
}

double Process::CpuSeconds() const {
  clockid_t clock = 0;
  timespec used{};
  if (clock_getcpuclockid(id_, &clock) != 0 || clock_gettime(clock, &used) != 0)
    throw std::runtime_error("cannot read a child's processor time");
  return static_cast<double>(used.tv_sec) + 1e-9 * static_cast<double>(used.tv_nsec);
}

Daemon::Daemon(const Words& settings)
    : process(ServeCommand(settings)),
      control({process.AwaitWord(", control ")}),
      endpoints(control.Status().endpoints()) {}

void Daemon::AwaitSettled(std::uint64_t observations) {
  v1::Request request;
  request.mutable_status();
  for (const auto start = Clock::now();
       control.Ask(request, kPatience).status().accepted() < observations;) {
    if (Clock::now() > start + kPatience)
      throw std::runtime_error("observations have gone missing");
    std::this_thread::sleep_for(10ms);
  }
  request.mutable_settle();
  control.Ask(request, kPatience);
}

}  // namespace breakwatch::bench
