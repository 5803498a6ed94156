#include "daemon/cli/console.h"

#include <fmt/format.h>

#include <csignal>
#include <cstring>

#include "daemon/cli/commands.h"
#include "daemon/messages/event_wire.h"
#include "daemon/messages/json_writer.h"
#include "daemon/tables/series_table.h"

namespace breakwatch::cli {
namespace {

constexpr std::uint64_t kProblemsShown = 20;

volatile std::sig_atomic_t interrupted = 0;

extern "C" void NoteInterrupt(int /*signal*/) { interrupted = 1; }

// The flag that mends it, if the table's own times have cost it a tenth of its values or more. An
// old time may also be late because the daemon has been fed before, which no flag mends.
std::string Remedy(const Disorder& disorder, const v1::Acknowledgement& total) {
  const auto percent = [&](std::uint64_t values) {
    return 100 * values / std::max<std::uint64_t>(disorder.values, 1);
  };
  constexpr std::uint64_t kLargeShare = 10;
  const std::uint64_t unjoined = total.missing() - std::min(total.missing(), disorder.missing);
  // A dry run or a cluster has accepted them all, and cannot tell what they will cost.
  const bool judged = total.accepted() + total.missing() < disorder.values;
  const std::uint64_t late = judged ? total.late() : disorder.values;
  std::string remedy;
  if (percent(std::min(disorder.behind, late)) >= kLargeShare) {
    remedy =
        fmt::format(" The time goes back in {}% of the values; --order sort puts them in order.",
                    percent(disorder.behind));
  } else if (percent(std::min(disorder.trailing, unjoined)) >= kLargeShare) {
    remedy =
        " The series come one after another, which can part them from their regressors; "
        "--order sort puts them side by side.";
  }
  if (percent(std::min(disorder.repeated, late + total.revised())) >= kLargeShare) {
    remedy += fmt::format(" The time repeats in {}% of the values. {}", percent(disorder.repeated),
                          kRemedyForRepeats);
  }
  return remedy;
}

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

int ProblemReport::Finish(const std::string& verb, const v1::Acknowledgement& total,
                          const Disorder& disorder) const {
  // An acknowledgement need not list all the rows that it rejects.
  const std::uint64_t count = count_ + total.rejected() - std::min(total.rejected(), rejections_);
  const std::uint64_t shown = std::min(count_, kProblemsShown);
  if (count > shown) Complain(fmt::format("and {} more", count - shown));
  std::string summary =
      fmt::format("{} {} observation{}", verb, total.accepted(), total.accepted() == 1 ? "" : "s");
  const auto add = [&](std::uint64_t rows, std::string_view what) {
    if (rows > 0) summary += fmt::format("; {} {}", rows, what);
  };
  add(total.missing(), "missing");
  add(total.duplicates(), "already known");
  add(total.revised(), "revised");
  add(total.late(), "ignored as late (each series' times must rise)");
  add(count, "could not be used");
  fmt::print(stderr, "{}.{}\n", summary, Remedy(disorder, total));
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
