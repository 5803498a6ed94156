#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/stamp.h"
#include "detectors/classify/classifier.h"
#include "detectors/monitor/options.h"

// Typed settings. breakwatch.yaml, beside this file, explains each one.

namespace breakwatch {

inline constexpr std::string_view kDefaultControlEndpoint = "tcp://127.0.0.1:7312";

enum class Encoding { kProtobuf, kJson };
constexpr auto NamesOf(Encoding /*tag*/) {
  return std::to_array<std::string_view>({"protobuf", "json"});
}

struct SeriesSettings {
  MonitorOptions monitor;
  ClassifierOptions classifier;
  std::vector<std::string> regressors;
  std::vector<Period> mute;
  std::optional<double> stale_after;  // Seconds.

  bool operator==(const SeriesSettings&) const = default;
};

struct SeriesRule {
  std::string match;
  SeriesSettings settings;  // Complete: the defaults, with the rule's own keys on top.

  bool operator==(const SeriesRule&) const = default;
};

struct Limits {
  int message_size = 16 << 20;
  int frames = 1000;
  int queued_messages = 500;
  int json_depth = 16;
  int yaml_depth = 16;
  int name_length = 512;
  int series = 1000000;
  int join_window = 100000;

  bool operator==(const Limits&) const = default;
};

// Secrets stay in their files, so that settings can be printed.
struct Security {
  std::optional<std::string> key_file;
  std::vector<std::string> clients;  // Public keys, or files that hold them.
  bool allow_unencrypted = false;

  bool operator==(const Security&) const = default;
};

struct Settings {
  std::string ingest = "tcp://127.0.0.1:7310";
  std::string alerts = "tcp://127.0.0.1:7311";
  std::string control{kDefaultControlEndpoint};
  std::optional<std::string> http = "127.0.0.1:7313";
  Encoding encoding = Encoding::kProtobuf;
  std::optional<double> heartbeat = 2;  // Seconds.
  std::optional<std::string> state_dir = "breakwatch-state";
  int keep_events = 1000000;
  double checkpoint_every = 300;  // Seconds.
  std::optional<int> threads;
  Limits limits;
  Security security;

  SeriesSettings defaults;
  std::vector<SeriesRule> rules;

  // The first matching rule's settings, or the defaults.
  const SeriesSettings& For(const std::string& series) const;

  bool operator==(const Settings&) const = default;
};

// Whether only this machine can reach a ZeroMQ endpoint or a HOST:PORT.
bool IsLocal(std::string_view address);

}  // namespace breakwatch
