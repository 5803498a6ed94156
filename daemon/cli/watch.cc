#include <fmt/format.h>

#include "daemon/cli/commands.h"
#include "daemon/cli/console.h"
#include "daemon/client/event_stream.h"
#include "daemon/messages/event_filter.h"

namespace breakwatch::cli {

int Watch(const WatchArguments& arguments) {
  RequireKnownKinds("--kind", arguments.kinds);
  const EventFilter wanted{arguments.series, arguments.kinds};
  ControlClient client(arguments.connect);
  const auto print = [&](const v1::Event& event) {
    if (wanted(event)) PrintEvent(event, arguments.json);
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
