#include <fmt/format.h>

#include <cstring>
#include <filesystem>
#include <fstream>

#include "base/text.h"
#include "daemon/backend/incident_search.h"
#include "daemon/cli/console.h"
#include "daemon/cli/replay.h"
#include "daemon/client/event_stream.h"
#include "daemon/messages/json_writer.h"
#include "daemon/report/layout.h"

namespace breakwatch::cli {
namespace {

Digest OfFile(const ReplayArguments& arguments, Digester& digester, int& status) {
  Digest digest;
  status = ReplayTable(
      arguments, [&](const v1::Event& event) { digester.Add(event); },
      [&](const Engine& engine) {
        std::vector<v1::SeriesStatus> all;
        engine.ForEach([&](const Series& series) { all.push_back(series.Status()); });
        std::ranges::sort(all, {}, &v1::SeriesStatus::series);
        digest = digester.Finish(
            all, [&](const std::string& name) { return engine.Find(name)->View(); });
      });
  const std::string& file = arguments.table.file;
  digest.source = Escaped(std::filesystem::path(LineReader::NameOf(file)).filename().string());
  return digest;
}

Digest OfDaemon(const ReportArguments& arguments, Digester& digester) {
  constexpr std::chrono::minutes kPatience{2};
  ControlClient client(arguments.connect);
  std::uint64_t last_seq = arguments.after.value_or(0);
  const auto add = [&](const v1::Event& event) {
    last_seq = event.seq();
    digester.Add(event);
  };
  EventStream(client, last_seq, add, Complain).CatchUp();

  std::vector<v1::SeriesStatus> all;
  for (v1::Request request;;) {
    request.mutable_list()->set_after(all.empty() ? "" : all.back().series());
    const v1::Reply reply = client.Ask(request, kPatience);
    if (reply.list().series().empty()) break;
    all.insert(all.end(), reply.list().series().begin(), reply.list().series().end());
  }
  Digest digest = digester.Finish(all, [&](const std::string& name) {
    v1::Request request;
    request.mutable_view()->set_series(name);
    return client.Ask(request, kPatience).view();
  });
  digest.source = "the daemon";
  digest.last_seq = last_seq;
  return digest;
}

void RequireSound(const ReportArguments& arguments) {
  const auto& [table, config] = std::tie(arguments.replay.table, arguments.replay.config);
  if (!arguments.since && !arguments.after) {
    throw std::invalid_argument("--since is required, as a time such as 2024-06 or as 7d");
  }
  if (table.file.empty() && (config.file || !config.overrides.empty() || !table.columns.empty() ||
                             arguments.replay.vintages)) {
    throw std::invalid_argument("--config, --set, --column and --vintages need a FILE");
  }
  if (!table.file.empty() && arguments.after)
    throw std::invalid_argument("--after counts a daemon's events; with a FILE, give --since");
  if (std::error_code absent;
      arguments.html && std::filesystem::equivalent(*arguments.html, table.file, absent)) {
    throw std::invalid_argument("--html would overwrite the table itself");
  }
}

}  // namespace

int Report(const ReportArguments& arguments) {
  RequireSound(arguments);
  std::optional<Stamp> since;
  if (arguments.since) since = SinceIn("--since", *arguments.since);
  // Nobody means the microseconds of "a week ago".
  if (since && !ParseStamp(*arguments.since)) since->ticks -= since->ticks % 1'000'000;
  Digester digester(since);
  int status = kDone;
  Digest digest = arguments.replay.table.file.empty() ? OfDaemon(arguments, digester)
                                                      : OfFile(arguments.replay, digester, status);
  digest.period = since ? "since " + FormatStamp(*since)
                        : fmt::format("after event {}", arguments.after.value_or(0));
  if (arguments.html) {
    std::ofstream file(*arguments.html, std::ios::binary);
    file << DigestPage(digest);
    file.close();
    if (!file) {
      throw std::runtime_error(
          fmt::format("cannot write {}: {}", *arguments.html, std::strerror(errno)));
    }
  }
  if (!arguments.replay.json) {
    PrintLine(DigestText(digest));
    return status;
  }
  for (const Story& story : digest.stories) PrintLine(ToJson(story.news));
  return status;
}

}  // namespace breakwatch::cli
