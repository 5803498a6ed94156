#include "daemon/cli/console.h"

#include <fmt/format.h>

#include <csignal>
#include <cstring>

#include "daemon/cli/commands.h"
#include "daemon/messages/event_wire.h"
#include "daemon/messages/json_writer.h"

namespace breakwatch::cli {
namespace {

constexpr std::uint64_t kProblemsShown = 20;

volatile std::sig_atomic_t interrupted = 0;

extern "C" void NoteInterrupt(int /*signal*/) { interrupted = 1; }

}  // namespace

void PrintLine(const std::string& line) {
  fmt::print("{}\n", line);
  if (std::fflush(stdout) != 0) {
    throw std::runtime_error(fmt::format("cannot write the output: {}", std::strerror(errno)));
  }
}

void PrintEvent(const v1::Event& event, bool json) {
  PrintLine(json ? ToJson(event) : ReadableLine(event));
}

void Complain(const std::string& problem) { fmt::print(stderr, "breakwatch: {}\n", problem); }

void ProblemReport::Add(const std::string& problem) {
  if (++count_ <= kProblemsShown) Complain(problem);
}

int ProblemReport::Finish(const std::string& verb, const v1::Acknowledgement& total) const {
  // An acknowledgement need not list all the rows that it rejects.
  const std::uint64_t count = count_ + total.rejected() - std::min(total.rejected(), rejections_);
  const std::uint64_t shown = std::min(count_, kProblemsShown);
  if (count > shown) Complain(fmt::format("and {} more", count - shown));
  std::string summary = fmt::format("{} {} observations", verb, total.accepted());
  const auto add = [&](std::uint64_t rows, std::string_view what) {
    if (rows > 0) summary += fmt::format("; {} {}", rows, what);
  };
  add(total.missing(), "missing");
  add(total.duplicates(), "already known");
  add(total.revised(), "revised");
  add(total.late(), "ignored as late (each series' times must rise)");
  add(count, "could not be used");
  fmt::print(stderr, "{}.\n", summary);
  return count > 0 ? kFailed : kDone;
}

void CatchInterrupts() {
  struct sigaction action {};
  action.sa_handler = NoteInterrupt;
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

bool Interrupted() { return interrupted != 0; }

}  // namespace breakwatch::cli
