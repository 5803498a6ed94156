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

std::vector<SeriesId> RestoreSeries(std::span<ArchiveReader> archives, Engine& engine,
                                    Sequencer& sequencer, std::vector<Output>& outputs) {
  std::deque<std::string> translations;
  std::vector<std::pair<Series*, RecordReader>> apart;
  std::vector<std::pair<SeriesId, RecordReader>> all;
  for (ArchiveReader& stored : archives) {
    std::optional<ArchiveReader> translated;
    if (ReadVersion(stored) == 1)
      ReadVersion(translated.emplace(translations.emplace_back(format1::TranslateSeries(stored))));
    RecordReader record(translated ? *translated : stored);
    SeriesId id = 0;
    std::string_view name;
    record(kId, id)(kName, name);
    ArchiveReader::Require(id > 0 && engine.Find(id) == nullptr);
    Series& series = engine.Create(id, name);
    if (series.coupled()) {
      record(kState, series);
    } else {
      apart.emplace_back(&series, record);
    }
    all.emplace_back(id, record);
  }
  constexpr std::size_t kTogether = 16;
  engine.threads().Run((apart.size() + kTogether - 1) / kTogether, [&](std::size_t task) {
    for (std::size_t i = task * kTogether; i < std::min(apart.size(), (task + 1) * kTogether); ++i)
      apart[i].second(kState, *apart[i].first);
  });
  std::vector<SeriesId> ids;
  for (auto& [id, record] : all) {
    ids.push_back(id);
    record.With(kUnpublished,
                [&](ArchiveReader& part) { sequencer.Restore(ids.back(), part, outputs); });
  }
  return ids;
}

SeriesId RestoreSeries(ArchiveReader& archive, Engine& engine, Sequencer& sequencer,
                       std::vector<Output>& outputs) {
  return RestoreSeries(std::span(&archive, 1), engine, sequencer, outputs).front();
}

}  // namespace breakwatch
