#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/stamp.h"
#include "config/formula.h"
#include "config/pattern_index.h"
#include "config/selector.h"
#include "detectors/classify/classifier.h"
#include "detectors/monitor/options.h"

// Typed settings. breakwatch.yaml, beside this file, explains each one.

namespace breakwatch {

inline constexpr std::string_view kDefaultControlEndpoint = "tcp://127.0.0.1:7312";

enum class Encoding { kProtobuf, kJson };
constexpr auto NamesOf(Encoding /*tag*/) {
  return std::to_array<std::string_view>({"protobuf", "json"});
}

// Tells how a setting was written, which makes no two settings differ.
template <typename Value>
struct Provenance {
  Value value{};

  bool operator==(const Provenance& /*other*/) const { return true; }
};

struct SeriesSettings {
  MonitorOptions monitor;
  ClassifierOptions classifier;
  std::vector<std::string> regressors;
  std::vector<Period> mute;
  std::optional<double> stale_after;  // Seconds.
  std::optional<double> forget_after;
  Provenance<bool> transform_given;  // Otherwise a table's row of codes may choose one.
  std::optional<double> reorder;
  bool use_metadata = true;
  Labels labels;
  std::optional<std::string> runbook;

  bool operator==(const SeriesSettings&) const = default;
};

struct SeriesRule {
  Selector match;           // From `match` or `select`.
  SeriesSettings settings;  // Complete: the defaults, with the rule's own keys on top.

  bool operator==(const SeriesRule&) const = default;
};

// In their order. The first that matches a name applies.
class SeriesRules {
 public:
  void Add(SeriesRule rule);
  const SeriesRule* Find(std::string_view series) const;  // Null if none matches.

  auto begin() const { return rules_.begin(); }
  auto end() const { return rules_.end(); }
  bool empty() const { return rules_.empty(); }

  bool operator==(const SeriesRules&) const = default;

 private:
  std::vector<SeriesRule> rules_;
  PatternIndex index_;
};

struct GroupSettings {
  std::string name;
  Selector match;
  std::vector<std::string> members;  // By name, in place of that.
  std::vector<std::string> by;
  Labels labels;
  std::optional<std::string> runbook;
  double false_alarm_every = 10000;  // Rounds.
  std::optional<double> false_alarm_seconds;
  int wait = 10;

  bool Has(std::string_view series) const;
  bool Names(std::string_view group) const;  // Whether NameFor can give this.
  // The name of the group that takes a member: under `by`, with the member's values of those
  // labels.
  std::string NameFor(std::string_view member) const;

  bool operator==(const GroupSettings&) const = default;
};

struct DerivedSeries {
  std::string name;
  Formula formula;
  Provenance<std::string> place;

  bool operator==(const DerivedSeries&) const = default;
};

struct Limits {
  int message_size = 16 << 20;
  int frames = 1000;
  int queued_messages = 500;
  int json_depth = 16;
  int yaml_depth = 16;
  int name_length = 2048;
  int series = 1000000;
  int http_connections = 256;
  double http_timeout = 30;  // Seconds.
  int join_window = 100000;
  int reply_size = 64 << 20;

  bool operator==(const Limits&) const = default;
};

// Keys and the token stay in their files.
struct Security {
  std::optional<std::string> key_file;
  std::vector<std::string> clients;  // Public keys, or files that hold them.
  std::vector<std::string> readers;
  std::vector<std::string> feeders;
  bool allow_unencrypted = false;
  std::optional<std::string> token_file;
  std::optional<std::string> read_token_file;
  std::optional<std::string> feed_token_file;
  std::optional<std::string> tls_cert_file;
  std::optional<std::string> tls_key_file;

  bool operator==(const Security&) const = default;
};

// Starts the names of the metrics that describe single series.
inline constexpr std::string_view kBandPrefix = "breakwatch_series_";

struct PrometheusRule {
  std::vector<Selector> keep = {Selector::Glob("*")};
  std::vector<Selector> drop;
  std::vector<std::string> replica_labels = {"__replica__", "prometheus_replica"};

  // A glob may match the metric's name alone. Bands are never kept, or they would get bands too.
  bool Keeps(std::string_view series) const;

  bool operator==(const PrometheusRule&) const = default;
};

inline constexpr auto kEventKinds =
    std::to_array<std::string_view>({"ready", "break", "classification", "outlier", "stale",
                                     "revision", "group_break", "incident"});

struct Alertmanager {
  std::vector<std::string> urls;
  std::vector<std::string> kinds = {"break", "stale", "group_break"};
  std::vector<Selector> series = {Selector::Glob("*")};
  std::vector<Selector> select;
  double active_for = 3600;  // Seconds.
  std::optional<std::string> page_url;
  std::optional<std::string> ca_file;
  std::optional<std::string> authorization_file;
  bool grouped = false;

  bool operator==(const Alertmanager&) const = default;
};

enum class WebhookFormat { kJson, kSlack };
constexpr auto NamesOf(WebhookFormat /*tag*/) {
  return std::to_array<std::string_view>({"json", "slack"});
}

struct Webhook {
  std::string url;
  std::optional<std::string> name;
  WebhookFormat format = WebhookFormat::kJson;
  std::vector<std::string> kinds = {"break", "classification", "stale", "revision", "group_break"};
  std::vector<Selector> series = {Selector::Glob("*")};
  std::vector<Selector> select;
  std::optional<std::string> ca_file;
  std::optional<std::string> authorization_file;
  bool grouped = false;
  std::optional<std::string> url_file;  // The server fills in `url` from it.

  bool operator==(const Webhook&) const = default;
};

// A query with `prometheus`, or a table with `url`.
struct SourceSettings {
  std::string name;
  std::optional<std::string> prometheus;
  std::optional<std::string> query;
  std::optional<std::string> url;
  std::optional<double> every;  // Seconds, as are the next three.
  std::optional<double> backfill = 28 * 86400;
  std::optional<double> delay;
  double timeout = 120;
  std::vector<std::string> columns;
  std::vector<std::string> flags;
  std::optional<std::string> ca_file;
  std::optional<std::string> authorization_file;

  // With `auto` worked out. A scrape may take ten seconds to reach Prometheus' storage.
  double Every() const { return every.value_or(url ? 6 * 3600 : 60); }
  double Delay() const { return delay.value_or(Every() < 10 ? Every() : 10); }

  bool operator==(const SourceSettings&) const = default;
};

// There is no cluster without servers.
struct Cluster {
  std::vector<std::string> servers;
  std::string name = "breakwatch";
  int partitions = 16;
  int replicas = 3;
  int backlog = 256 << 20;
  std::optional<std::string> user;
  std::optional<std::string> password_file;
  std::optional<std::string> credentials_file;
  std::optional<std::string> ca_file;
  std::optional<std::string> cert_file;
  std::optional<std::string> key_file;

  bool operator==(const Cluster&) const = default;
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
  PrometheusRule prometheus;
  std::vector<SourceSettings> sources;
  Alertmanager alertmanager;
  std::vector<Webhook> webhooks;
  Cluster cluster;

  SeriesSettings defaults;
  SeriesRules rules;
  std::vector<GroupSettings> groups;
  std::vector<DerivedSeries> derived;  // Each after those that it reads.

  // The first matching rule's settings, or the defaults.
  const SeriesSettings& For(std::string_view series) const;

  bool operator==(const Settings&) const = default;
};

// Whether only this machine can reach a ZeroMQ endpoint or a HOST:PORT.
bool IsLocal(std::string_view address);

// A URL with its user and password masked; and its path, unless `keep_path`, since a webhook's
// path is often its only secret.
std::string WithoutSecrets(std::string_view url, bool keep_path);

}  // namespace breakwatch
