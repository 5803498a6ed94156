#pragma once

#include "breakwatch/v1/cluster.pb.h"
#include "daemon/backend/producers.h"
#include "daemon/engine/deduplicator.h"
#include "daemon/engine/queries.h"
#include "daemon/messages/frame_decoder.h"

namespace breakwatch {

// The state of one partition: a function of the messages of its stream, and of nothing else.
class ClusterPartition {
 public:
  struct Made {
    SeriesId series;
    std::string id;  // The same on any worker.
    v1::Event event;
  };

  ClusterPartition();

  // Throws ArchiveError.
  explicit ClusterPartition(std::string_view saved);
  std::string Save() const;

  // Takes, in order, the events that later messages have brought about on other workers.
  void AddPublished(const std::string& id, const v1::Event& event);
  // Whether it has yet to come as far as those. Until then it must not be saved.
  bool catching_up() const { return position_ < published_through_; }

  // Takes the stream's next message, and returns its new events, classifications included.
  std::vector<Made> Apply(std::string_view envelope);

  // For `status`, `list`, `view` and `incidents`.
  v1::Reply Answer(const v1::Request& request) const;

  // The message that brought about the event with this id.
  static std::uint64_t PositionOf(std::string_view id);

  // The YAML of a Piece that puts these settings in force.
  static std::string SettingsText(const Settings& settings);

  std::uint64_t position() const { return position_; }
  const std::string& settings_text() const { return settings_text_; }
  // Whether the last producer said that more follows at once.
  bool expects_more() const { return expects_more_; }
  Engine& engine() { return engine_; }

 private:
  explicit ClusterPartition(ArchiveReader archive);
  void Apply(const v1::Piece& piece);
  void Ingest(std::string_view rows, std::uint32_t scraper, std::string_view marks, bool learn);
  void Add(const Origin& origin, v1::Event event);
  void Reconfigure(const std::string& yaml);

  std::uint64_t position_ = 0;
  std::string settings_text_;
  Engine engine_;
  Deduplicator deduplicator_;
  std::uint64_t published_from_ = 0;  // The messages of the first and the last published event.
  std::uint64_t published_through_ = 0;
  std::map<SeriesId, v1::Verdict> published_verdicts_;
  std::vector<Made> made_;
  Sequencer sequencer_{
      [this](const Origin& origin, v1::Event event) { Add(origin, std::move(event)); }};
  std::map<std::string, std::string> kept_producers_;
  std::optional<Producers> producers_;
  bool expects_more_ = false;
  Engine::Outputs outputs_;
  FrameDecoder decoder_{Limits().json_depth};
  ThrottledLog warnings_;
};

}  // namespace breakwatch
