#include "daemon/cluster/partition.h"

#include <fmt/format.h>

#include <cinttypes>

#include "config/loader.h"
#include "daemon/backend/intake.h"
#include "daemon/engine/stored_series.h"
#include "daemon/runtime/checksum.h"

namespace breakwatch {
namespace {

Settings Parsed(const std::string& yaml) {
  return ParseStoredSettings(yaml, "a partition's settings");
}

std::string Empty() { return Archived(0, std::string(), 0, Engine({}).Totals(), 0); }

}  // namespace

std::string ClusterPartition::SettingsText(const Settings& settings) {
  return fmt::format("limits.series: {}\nlimits.name_length: {}\n{}", settings.limits.series,
                     settings.limits.name_length, PrintEngineSettings(settings));
}

ClusterPartition::ClusterPartition() : ClusterPartition(Empty()) {}
ClusterPartition::ClusterPartition(std::string_view saved)
    : ClusterPartition(ArchiveReader(saved)) {}

ClusterPartition::ClusterPartition(ArchiveReader archive)
    : position_(archive.Read<std::uint64_t>()),
      settings_text_(archive.Read<std::string>()),
      engine_(Parsed(settings_text_)) {
  for (std::size_t left = archive.Length(); left > 0; --left) {
    RestoreSeries(archive, engine_, sequencer_, outputs_);
  }
  ArchiveReader totals(archive.Read<std::string_view>());
  engine_.RestoreTotals(totals);
  for (std::size_t left = archive.Length(); left > 0; --left) {
    const auto key = archive.Read<std::string>();
    archive(kept_producers_[key]);
  }
  if (!archive.done()) engine_.LoadGroups(archive);
  producers_.emplace(kept_producers_,
                     [this](const std::string& key, std::optional<std::string> value) {
                       kept_producers_.erase(key);
                       if (value) kept_producers_.emplace(key, *std::move(value));
                     });
}

std::string ClusterPartition::Save() const {
  std::string bytes;
  ArchiveWriter archive(bytes);
  archive(position_, settings_text_, engine_.series_count());
  engine_.ForEach([&](const Series& series) { SaveSeries(series, sequencer_, archive); });
  archive(engine_.Totals(), kept_producers_.size());
  for (const auto& [key, value] : kept_producers_) archive(key, value);
  if (!engine_.groups().empty()) engine_.groups().Save(archive);
  return bytes;
}

void ClusterPartition::Add(const Origin& origin, v1::Event event) {
  std::string id = fmt::format("{:016x}-{}-{}-{}", Checksum(event.series()), origin.series,
                               origin.ordinal, position_);
  made_.push_back({origin.series, std::move(id), std::move(event)});
}

std::uint64_t ClusterPartition::PositionOf(std::string_view id) {
  return std::strtoull(std::string(id.substr(id.rfind('-') + 1)).c_str(), nullptr, 10);
}

void ClusterPartition::AddPublished(const std::string& id, const v1::Event& event) {
  Origin origin;
  if (std::sscanf(id.c_str(), "%*x-%" SCNu64 "-%" SCNu64, &origin.series, &origin.ordinal) != 2)
    return;
  deduplicator_.AddPublished(origin, event);
  if (published_through_ == 0) published_from_ = PositionOf(id);
  published_through_ = PositionOf(id);
  if (event.has_verdict()) published_verdicts_[origin.series] = event.verdict();
}

std::vector<ClusterPartition::Made> ClusterPartition::Apply(std::string_view envelope) {
  ++position_;
  v1::Envelope parsed;
  if (!parsed.ParseFromArray(envelope.data(), static_cast<int>(envelope.size())) ||
      parsed.pieces().empty()) {
    engine_.CountRejected();
    warnings_.Warn("skipped a message that is no Envelope; producers must publish to NAME.ingest");
    parsed.Clear();
  }
  for (const v1::Piece& piece : parsed.pieces()) Apply(piece);
  deduplicator_.Filter(outputs_);
  if (position_ == published_through_) {
    deduplicator_.Finish(engine_, outputs_);
    for (const auto& [id, verdict] : std::exchange(published_verdicts_, {})) {
      if (engine_.Find(id) != nullptr) sequencer_.SetVerdict(id, verdict);
    }
  }
  sequencer_.Submit(outputs_);
  sequencer_.RunAll();
  // The log may have dropped the events of earlier messages.
  if (position_ < published_from_) made_.clear();
  for (const SeriesId id : std::set(engine_.forgotten())) {
    engine_.Erase(id);
    sequencer_.Erase(id);
  }
  for (const std::string& failure : engine_.TakeFailures()) warnings_.Warn(failure);
  for (const std::string& cost : engine_.TakeCosts()) warnings_.Warn(cost);
  return std::exchange(made_, {});
}

void ClusterPartition::Apply(const v1::Piece& piece) {
  const Sender sender{piece.producer(), piece.batch()};
  if (const auto problem = producers_->Outdated(sender))
    warnings_.Warn("skipped a piece: " + *problem);
  if (producers_->Repeated(sender)) return;
  producers_->Remember(sender, {});
  expects_more_ = piece.more();
  if (piece.has_rows()) Ingest(piece.rows(), piece.scraper(), piece.marks(), piece.learn());
  if (piece.has_settle()) engine_.SettleAll(outputs_);
  if (piece.has_settings() && piece.settings() != settings_text_) Reconfigure(piece.settings());
  for (const SeriesId id : piece.held().ids()) engine_.Execute(id, Command::kRelease, outputs_);
  for (const SeriesId id : piece.stale().ids()) engine_.Execute(id, Command::kStale, outputs_);
  for (const SeriesId id : piece.expired().ids()) engine_.Execute(id, Command::kForget, outputs_);
  const auto obey = [&](Command command, const std::string& name) {
    if (const Series* series = engine_.Find(name)) engine_.Execute(series->id(), command, outputs_);
  };
  if (piece.has_reset()) obey(Command::kReset, piece.reset());
  if (piece.has_forget()) obey(Command::kForget, piece.forget());
  if (!piece.has_accept()) return;
  if (const Group* group = engine_.groups().Find(piece.accept())) engine_.Accept(*group, outputs_);
  obey(Command::kAccept, piece.accept());
}

void ClusterPartition::Ingest(std::string_view rows, std::uint32_t scraper, std::string_view marks,
                              bool learn) {
  std::size_t row = 0;
  const Intake::Run run = [&](std::span<const Observation> part) {
    if (scraper == 0) return engine_.Ingest(part, outputs_);
    std::vector<Observation> scraped(part.begin(), part.end());
    for (Observation& observation : scraped) {
      observation.scraper = scraper;
      if (row < marks.size())
        observation.mark = std::min(static_cast<Mark>(marks[row++]), Mark::kEnd);
    }
    return engine_.Ingest(scraped, outputs_);
  };
  Intake intake(run, warnings_, learn);
  if (const auto problem = decoder_.Open(rows)) {
    intake.Reject(0, *problem);
  } else {
    decoder_.Deliver(intake);
  }
  engine_.CountRejected(intake.unreadable());
}

void ClusterPartition::Reconfigure(const std::string& yaml) try {
  Settings settings = Parsed(yaml);
  engine_.SettleAll(outputs_);
  std::ranges::move(engine_.Reconfigure(std::move(settings)), std::back_inserter(outputs_));
  settings_text_ = yaml;
} catch (const ConfigError& error) {
  // To skip them would part this worker's events from those of one that can read them.
  throw ArchiveError(fmt::format("{}; they may be from a newer breakwatch", error.what()));
}

v1::Reply ClusterPartition::Answer(const v1::Request& request) const {
  v1::Reply reply;
  if (request.has_status() && !request.status().has_series()) {
    *reply.mutable_status() = StatusOf(engine_, sequencer_);
    return reply;
  }
  // It would give incidents as open whose close has been published.
  if (request.has_incidents() && catching_up())
    return ErrorReply("a worker is still catching up with its partition", true);
  return AnswerAboutSeries(engine_, sequencer_, request);
}

}  // namespace breakwatch
