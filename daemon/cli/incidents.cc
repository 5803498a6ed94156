#include <fmt/format.h>

#include "daemon/backend/incident_search.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/console.h"
#include "daemon/client/control_client.h"
#include "daemon/messages/event_filter.h"
#include "daemon/messages/json_writer.h"

namespace breakwatch::cli {

int Incidents(const IncidentsArguments& arguments) {
  v1::Request request;
  v1::IncidentsRequest& wanted = *request.mutable_incidents();
  if (arguments.since) wanted.set_since(FormatStamp(SinceIn("--since", *arguments.since)));
  SelectorsIn("--select", {arguments.select});
  wanted.set_select(arguments.select);
  ControlClient client(arguments.connect);
  client.Status();  // Fails early if there is no daemon.
  bool any = false;
  do {
    const v1::Reply reply = client.Ask(request, std::chrono::minutes(2));
    for (const v1::Event& event : reply.incidents().incidents()) {
      PrintLine(arguments.json ? ToJson(event) : event.message());
      any = true;
    }
    wanted.set_after(reply.incidents().next());
  } while (!wanted.after().empty());
  if (!any && !arguments.json) {
    fmt::print(stderr, "No incident is open{}.\n",
               arguments.since ? ", and none has closed since then" : "");
  }
  return kDone;
}

}  // namespace breakwatch::cli
