#include <fmt/format.h>

#include "base/text.h"
#include "config/loader.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/console.h"
#include "daemon/engine/engine.h"
#include "daemon/engine/sequencer.h"
#include "daemon/tables/table_reader.h"

namespace breakwatch::cli {

int Replay(const ReplayArguments& arguments) {
  const Settings settings = LoadSettings(arguments.config.file, arguments.config.overrides);
  // A chosen series cannot be monitored without its regressors.
  std::vector<std::string> columns = arguments.table.columns;
  for (const std::string& column : arguments.table.columns) {
    const auto& regressors = settings.For(column).regressors;
    columns.insert(columns.end(), regressors.begin(), regressors.end());
  }

  LineReader lines(arguments.table.file, LineReader::Options());
  Engine engine(settings);
  std::uint64_t seq = 0;
  Sequencer sequencer([&](const Origin& /*origin*/, v1::Event event) {
    event.set_seq(++seq);
    PrintEvent(event, arguments.json);
  });
  ProblemReport problems;
  std::vector<Output> outputs;
  const auto ingest = [&](const Observation& observation, std::size_t line) {
    const Receipt receipt = engine.Ingest(observation, outputs);
    if (receipt.fate == Fate::kRejected) {
      problems.AddRejection(fmt::format("{}:{}: series {}: {}", lines.name(), line,
                                        Quoted(observation.series), receipt.reason));
    }
    sequencer.Submit(outputs);
    sequencer.RunAll();
  };
  ReadTable(lines, columns,
            {ingest, [&](const std::string& problem) { problems.Add(problem); }, Complain},
            arguments.table.options);

  engine.SettleAll(outputs);
  sequencer.Submit(outputs);
  sequencer.RunAll();

  for (const std::string& failure : engine.TakeFailures()) problems.Add(failure);
  for (const std::string& name : engine.AbsentRegressors()) {
    problems.Add(fmt::format("{} has no series {}, which is set as a regressor", lines.name(),
                             Quoted(name)));
  }
  const Counters& counters = engine.counters();
  if (counters.waiting > 0) {
    Complain(
        fmt::format("{} observations are still waiting for their regressors", counters.waiting));
  } else if (seq == 0) {
    Complain("no series got past its warm-up; --set warmup=N shortens that");
  }
  v1::Acknowledgement total;
  counters.AddTo(total);
  return problems.Finish("Replayed", total);
}

}  // namespace breakwatch::cli
