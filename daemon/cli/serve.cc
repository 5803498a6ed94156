#include <csignal>

#include "config/loader.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/console.h"
#include "daemon/server/log.h"
#include "daemon/server/server.h"

namespace breakwatch::cli {

int Serve(const ConfigArguments& config) {
  const Settings settings = LoadSettings(config.file, config.overrides);
  std::signal(SIGPIPE, SIG_IGN);  // A log reader that goes away must not take the daemon along.
  Server server(settings);
  if (settings.state_dir) {
    LogWarning("state is held in memory and lost on exit; state.dir is not used yet");
  }
  server.Run();
  return kDone;
}

int Check(const ConfigArguments& config) {
  std::string yaml = PrintSettings(LoadSettings(config.file, config.overrides));
  yaml.pop_back();
  PrintLine(yaml);
  return kDone;
}

}  // namespace breakwatch::cli
