// Stored series and pages of the journal, as if their checksums had passed. They are only read.

#include "daemon/engine/engine.h"
#include "daemon/engine/sequencer.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace breakwatch;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  try {
    for (JournalReader reader(bytes); !reader.done();) reader.Next();
  } catch (const ArchiveError&) {
    // Most input is no journal, but may be a series.
  }
  try {
    ArchiveReader archive(bytes);
    archive.Read<std::uint64_t>();
    Engine engine({});
    Engine::Outputs outputs;
    Sequencer(nullptr).Restore(engine.RestoreSeries(archive), archive, outputs);
  } catch (const ArchiveError&) {
    return 0;
  }
  return 0;
}
