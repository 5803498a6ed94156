#include <fmt/format.h>

#include <algorithm>

#include "config/text.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/console.h"
#include "daemon/client/event_stream.h"
#include "daemon/messages/json_writer.h"

namespace breakwatch::cli {
namespace {

void RequireKnownKinds(const std::vector<std::string>& kinds) {
  std::vector<std::string> known;
  for (int kind = v1::Kind_MIN + 1; kind <= v1::Kind_MAX; ++kind) {
    if (kind != v1::KIND_HEARTBEAT) known.push_back(EnumWord(v1::Kind_Name(kind)));
  }
  for (const std::string& kind : kinds) {
    if (std::find(known.begin(), known.end(), kind) != known.end()) continue;
    throw std::invalid_argument(
        fmt::format("--kind takes one of {}; not {}", fmt::join(known, ", "), Quoted(kind)));
  }
}

bool AnyMatches(const std::vector<std::string>& patterns, const std::string& name) {
  return patterns.empty() ||
         std::any_of(patterns.begin(), patterns.end(),
                     [&](const std::string& pattern) { return MatchesGlob(pattern, name); });
}

}  // namespace

int Watch(const WatchArguments& arguments) {
  RequireKnownKinds(arguments.kinds);
  ControlClient client(arguments.connect);
  const auto print = [&](const v1::Event& event) {
    if (AnyMatches(arguments.series, event.series()) &&
        AnyMatches(arguments.kinds, EnumWord(v1::Kind_Name(event.kind())))) {
      PrintEvent(event, arguments.json);
    }
  };
  EventStream stream(client, arguments.since, print, Complain);
  if (!arguments.no_follow) CatchInterrupts();
  stream.CatchUp();

  for (bool lost = false; !arguments.no_follow && !Interrupted();) {
    try {
      stream.Follow(std::chrono::milliseconds(500));
      if (std::exchange(lost, false)) Complain("the daemon is answering again");
    } catch (const NoAnswerError&) {
      if (!std::exchange(lost, true)) Complain("the daemon is not answering; still trying");
    } catch (const TryAgainError& error) {
      if (!std::exchange(lost, true)) Complain(fmt::format("{}; still trying", error.what()));
    }
  }
  return kDone;
}

}  // namespace breakwatch::cli
