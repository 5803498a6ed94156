#include <fmt/format.h>

#include <charconv>

#include "base/text.h"
#include "daemon/backend/incident_search.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/console.h"
#include "daemon/client/event_stream.h"
#include "daemon/messages/event_filter.h"
#include "daemon/report/since.h"

namespace breakwatch::cli {

int Watch(const WatchArguments& arguments) {
  RequireKnownKinds("--kind", arguments.kinds);
  const EventFilter wanted{SelectorsIn("--series", arguments.series, Selector::GlobOrParse),
                           arguments.kinds, SelectorsIn("--select", arguments.select)};
  std::uint64_t seq = 0;
  std::optional<SinceFilter> recent;
  const std::string& since = arguments.since;
  const auto [end, fault] = std::from_chars(since.data(), since.data() + since.size(), seq);
  if (fault != std::errc() || end != since.data() + since.size()) {
    if (ParseNumber(since))
      throw std::invalid_argument("--since: no event has the number " + since);
    seq = 0;
    recent.emplace(SinceIn("--since", since));
  }
  ControlClient client(arguments.connect);
  const auto print = [&](const v1::Event& event) {
    if ((!recent || (*recent)(event)) && wanted(event)) PrintEvent(event, arguments.json);
  };
  EventStream stream(client, seq, print, Complain);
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
