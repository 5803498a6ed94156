#include <fmt/format.h>

#include <csignal>

#include "config/loader.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/console.h"
#include "daemon/client/control_client.h"
#include "daemon/engine/probes.h"
#include "daemon/server/credentials.h"
#include "daemon/server/server.h"

namespace breakwatch::cli {

int Serve(const ConfigArguments& config) {
  // Neither a log reader that goes away nor a limit on file size may take the daemon along.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  Server([&] { return LoadSettings(config.file, config.overrides); }).Run();
  return kDone;
}

int Keygen(const std::string& stem) {
  PrintLine(GenerateKeyFiles(stem));
  fmt::print(stderr, "Wrote {0}.pub, and {0}.key, which must stay secret.\n", stem);
  return kDone;
}

int Check(const CheckArguments& arguments) {
  const Settings settings = LoadSettings(arguments.config.file, arguments.config.overrides);
  ReadCredentials(WithWebhookUrls(settings));
  std::string yaml = PrintSettings(settings);
  yaml.pop_back();
  PrintLine(yaml);
  const Probes probes(settings);
  const std::vector<std::string> warnings =
      arguments.live && !probes.empty()
          ? probes.Unmatched(ControlClient(arguments.connect).Ask(probes.Question()).list())
          : probes.Lookalikes();
  for (const std::string& warning : warnings) Complain(warning);
  return kDone;
}

}  // namespace breakwatch::cli
