#include "daemon/engine/stored_series.h"

#include "detectors/format1/format1.h"

namespace breakwatch {
namespace {

enum Tag { kId = 1, kName, kState, kUnpublished };

}  // namespace

void SaveSeries(const Series& series, const Sequencer& sequencer, ArchiveWriter& archive) {
  WriteVersion(archive);
  RecordWriter record(archive);
  record(kId, series.id())(kName, series.name())(kState, series);
  record.With(kUnpublished, [&](ArchiveWriter& part) { sequencer.Save(series.id(), part); });
}

SeriesId RestoreSeries(ArchiveReader& archive, Engine& engine, Sequencer& sequencer,
                       std::vector<Output>& outputs) {
  if (ReadVersion(archive) == 1) {
    const std::string translated = format1::TranslateSeries(archive);
    ArchiveReader current(translated);
    return RestoreSeries(current, engine, sequencer, outputs);
  }
  RecordReader record(archive);
  SeriesId id = 0;
  std::string_view name;
  record(kId, id)(kName, name);
  ArchiveReader::Require(id > 0 && engine.Find(id) == nullptr);
  record(kState, engine.Create(id, name));
  record.With(kUnpublished, [&](ArchiveReader& part) { sequencer.Restore(id, part, outputs); });
  return id;
}

}  // namespace breakwatch
