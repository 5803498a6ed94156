#include "config/keys.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "config/formats.h"
#include "config/holidays.h"

namespace breakwatch {
namespace {

using namespace formats;

const std::string& Single(const Written& written) {
  if (written.is_list) throw std::invalid_argument("must be a single value, not a list");
  return written.words.front();
}

// Key makers. `field` returns a reference to the setting within its target.

template <typename Target, typename Format, typename Field>
Key<Target> Plain(std::string path, Format /*format*/, Field field) {
  return {std::move(path),
          [=](const Written& written, Target& t) { field(t) = Format::Read(Single(written)); },
          [=](const Target& t) { return Format::Print(field(t)); }};
}

// `absent` is the word for an empty optional.
template <typename Target, typename Format, typename Field>
Key<Target> Optional(std::string path, std::string_view absent, Format /*format*/, Field field) {
  return {
      std::move(path),
      [=](const Written& written, Target& t) {
        field(t).reset();
        if (Single(written) != absent) field(t) = Format::Read(Single(written), absent);
      },
      [=](const Target& t) { return field(t) ? Format::Print(*field(t)) : std::string(absent); }};
}

template <typename Target, typename Format, typename Field>
Key<Target> List(std::string path, Format /*format*/, Field field) {
  return {std::move(path),
          [=](const Written& written, Target& t) {
            field(t).clear();
            if (!written.is_list && written.words.front() == "none") return;
            for (const std::string& word : written.words) field(t).push_back(Format::Read(word));
            if (std::set(written.words.begin(), written.words.end()).size() < field(t).size()) {
              throw std::invalid_argument("has an entry twice");
            }
          },
          [=](const Target& t) {
            std::vector<std::string> words;
            for (const auto& value : field(t)) words.push_back(Format::Print(value));
            return fmt::format("[{}]", fmt::join(words, ", "));
          }};
}

// `match` and `select` are two ways to give one field.
Key<GroupSettings> MembersKey(bool glob) {
  return {glob ? "match" : "select",
          [=](const Written& written, GroupSettings& group) {
            if (!group.match.empty())
              throw std::invalid_argument("cannot stand beside another 'match' or 'select'");
            group.match = glob ? Selector::Glob(Text::Read(Single(written)))
                               : Selector::Parse(Single(written));
          },
          [=](const GroupSettings& group) {
            return !group.match.empty() && group.match.is_glob() == glob
                       ? YamlString(group.match.text())
                       : "";
          }};
}

// Each word is NAME=VALUE. They join those that the target has from the defaults.
template <typename Target>
Key<Target> LabelsKey() {
  return {"labels",
          [](const Written& written, Target& t) {
            for (const std::string& word : written.words) {
              const std::size_t equals = word.find('=');
              if (equals >= word.size() - 1 || word.empty() || !IsPrintable(word))
                Refuse("names with values, such as {team: sales}", word);
              t.labels[LabelName::Read(word.substr(0, equals))] = word.substr(equals + 1);
            }
          },
          [](const Target& t) {
            std::vector<std::string> pairs;
            for (const auto& [name, value] : t.labels)
              pairs.push_back(fmt::format("{}: {}", YamlString(name), YamlString(value)));
            return fmt::format("{{{}}}", fmt::join(pairs, ", "));
          }};
}

// A number of observations, or a duration. With a duration the number is the built-in one, which
// serves a series whose stamps are not times.
template <typename Target, typename Format, typename Count, typename Seconds>
Key<Target> CountOrDuration(std::string path, Format /*format*/, Count count, Seconds seconds) {
  return {std::move(path),
          [=](const Written& written, Target& t) {
            const Target built_in;
            const std::string& word = Single(written);
            const std::string_view other = ParseNumber(word) ? "" : "a duration (90d)";
            seconds(t) = ParseDuration(word);
            count(t) = seconds(t) ? count(built_in) : Format::Read(word, other);
          },
          [=](const Target& t) {
            const std::optional<double> duration = seconds(t);
            return duration ? FormatDuration(*duration) : Format::Print(count(t));
          }};
}

Key<SeriesSettings> LeastChangeKey() {
  return {"min_change",
          [](const Written& written, SeriesSettings& s) {
            const std::string& word = Single(written);
            const bool percent = word.ends_with('%');
            const auto size = ParseNumber(
                Trim(std::string_view(word).substr(0, word.size() - (percent ? 1 : 0))));
            if (!size || !std::isfinite(*size))
              Refuse("a number, or a percentage such as 5%", word);
            s.monitor.min_change = percent ? 0 : *size;
            s.monitor.min_change_percent = percent ? *size : 0;
          },
          [](const SeriesSettings& s) {
            const double percent = s.monitor.min_change_percent;
            return percent > 0 ? Number::Print(percent) + '%' : Number::Print(s.monitor.min_change);
          }};
}

Key<SeriesSettings> HolidaysKey() {
  return {
      "holidays",
      [](const Written& written, SeriesSettings& s) { s.monitor.holidays = ReadHolidays(written); },
      [](const SeriesSettings& s) { return PrintHolidays(s.monitor.holidays); }};
}

Key<SeriesSettings> ChartKey(std::string_view chart, const Parameter& parameter) {
  const bool can_be_auto = !ValueOf({}, chart, parameter);
  const bool whole = std::holds_alternative<int DetectorOptions::*>(parameter.field);
  return {fmt::format("{}.{}", chart, parameter.name),
          [=](const Written& written, SeriesSettings& s) {
            const std::string& word = Single(written);
            const std::string_view other = can_be_auto ? "auto" : "";
            std::optional<double> value;
            if (!can_be_auto || word != other) {
              value = whole ? Whole::Read(word, other) : Number::Read(word, other);
            }
            SetValue(s.monitor.detectors, chart, parameter, value);
          },
          [=](const SeriesSettings& s) {
            const std::optional<double> value = ValueOf(s.monitor.detectors, chart, parameter);
            return value ? Number::Print(*value) : "auto";
          }};
}

std::vector<Key<SeriesSettings>> WithChartKeys(std::vector<Key<SeriesSettings>> keys) {
  ForEachDetector([&](Detector detector, auto /*type*/) {
    for (const Parameter& parameter : ParametersOf(detector)) {
      keys.push_back(ChartKey(Name(detector), parameter));
    }
  });
  return keys;
}

}  // namespace

#define FIELD(member) ([](auto& target) -> auto& { return target.member; })

const std::vector<Key<Settings>>& DaemonKeys() {
  using S = Settings;
  static const std::vector<Key<S>> keys{
      Plain<S>("listen.ingest", Endpoint(), FIELD(ingest)),
      Plain<S>("listen.alerts", Endpoint(), FIELD(alerts)),
      Plain<S>("listen.control", Endpoint(), FIELD(control)),
      Optional<S>("listen.http", "none", Address(), FIELD(http)),
      Plain<S>("alerts.encoding", OneOf<Encoding>(), FIELD(encoding)),
      Optional<S>("alerts.heartbeat", "none", Duration(), FIELD(heartbeat)),
      Optional<S>("state.dir", "none", Text(), FIELD(state_dir)),
      Plain<S>("state.keep_events", Positive(), FIELD(keep_events)),
      Plain<S>("state.checkpoint_every", Duration(), FIELD(checkpoint_every)),
      Optional<S>("engine.threads", "auto", Between<1, 256>(), FIELD(threads)),
      Plain<S>("limits.message_size", Size<kKiB, 256 * kMiB>(), FIELD(limits.message_size)),
      Plain<S>("limits.frames", Between<4>(), FIELD(limits.frames)),
      Plain<S>("limits.queued_messages", Positive(), FIELD(limits.queued_messages)),
      Plain<S>("limits.json_depth", Between<6, 100>(), FIELD(limits.json_depth)),
      Plain<S>("limits.yaml_depth", Between<2, 100>(), FIELD(limits.yaml_depth)),
      Plain<S>("limits.name_length", Between<1, 4096>(), FIELD(limits.name_length)),
      Plain<S>("limits.series", Positive(), FIELD(limits.series)),
      Plain<S>("limits.http_connections", Positive(), FIELD(limits.http_connections)),
      Plain<S>("limits.http_timeout", Duration(), FIELD(limits.http_timeout)),
      Plain<S>("limits.join_window", Positive(), FIELD(limits.join_window)),
      Plain<S>("limits.reply_size", Size<kKiB, 1024 * kMiB>(), FIELD(limits.reply_size)),
      Optional<S>("security.key_file", "none", Text(), FIELD(security.key_file)),
      List<S>("security.clients", Text(), FIELD(security.clients)),
      List<S>("security.readers", Text(), FIELD(security.readers)),
      List<S>("security.feeders", Text(), FIELD(security.feeders)),
      Plain<S>("security.allow_unencrypted", Switch(), FIELD(security.allow_unencrypted)),
      Optional<S>("security.token_file", "none", Text(), FIELD(security.token_file)),
      Optional<S>("security.read_token_file", "none", Text(), FIELD(security.read_token_file)),
      Optional<S>("security.feed_token_file", "none", Text(), FIELD(security.feed_token_file)),
      Optional<S>("security.tls_cert_file", "none", Text(), FIELD(security.tls_cert_file)),
      Optional<S>("security.tls_key_file", "none", Text(), FIELD(security.tls_key_file)),
      List<S>("prometheus.keep", MetricPattern(), FIELD(prometheus.keep)),
      List<S>("prometheus.drop", MetricPattern(), FIELD(prometheus.drop)),
      List<S>("prometheus.replica_labels", Text(), FIELD(prometheus.replica_labels)),
      List<S>("alertmanager.urls", Url<true>(), FIELD(alertmanager.urls)),
      List<S>("alertmanager.kinds", EventKind(), FIELD(alertmanager.kinds)),
      List<S>("alertmanager.series", GlobOrSelector(), FIELD(alertmanager.series)),
      List<S>("alertmanager.select", StrictSelector(), FIELD(alertmanager.select)),
      Plain<S>("alertmanager.active_for", Duration(), FIELD(alertmanager.active_for)),
      Optional<S>("alertmanager.page_url", "auto", Url<true>(), FIELD(alertmanager.page_url)),
      Optional<S>("alertmanager.ca_file", "none", Text(), FIELD(alertmanager.ca_file)),
      Optional<S>("alertmanager.authorization_file", "none", Text(),
                  FIELD(alertmanager.authorization_file)),
      Plain<S>("alertmanager.grouped", Switch(), FIELD(alertmanager.grouped)),
      List<S>("cluster.servers", NatsUrl(), FIELD(cluster.servers)),
      Plain<S>("cluster.name", Word(), FIELD(cluster.name)),
      Plain<S>("cluster.partitions", Between<1, 4096>(), FIELD(cluster.partitions)),
      Plain<S>("cluster.replicas", Between<1, 5>(), FIELD(cluster.replicas)),
      Plain<S>("cluster.backlog", Size<8 * kMiB, 2000 * kMiB>(), FIELD(cluster.backlog)),
      Optional<S>("cluster.user", "none", Text(), FIELD(cluster.user)),
      Optional<S>("cluster.password_file", "none", Text(), FIELD(cluster.password_file)),
      Optional<S>("cluster.credentials_file", "none", Text(), FIELD(cluster.credentials_file)),
      Optional<S>("cluster.ca_file", "none", Text(), FIELD(cluster.ca_file)),
      Optional<S>("cluster.cert_file", "none", Text(), FIELD(cluster.cert_file)),
      Optional<S>("cluster.key_file", "none", Text(), FIELD(cluster.key_file)),

  };
  return keys;
}

const std::vector<Key<SourceSettings>>& SourceKeys() {
  using S = SourceSettings;
  static const std::vector<Key<S>> keys{
      Plain<S>("name", Text(), FIELD(name)),
      Optional<S>("prometheus", "none", Url<true>(), FIELD(prometheus)),
      Optional<S>("query", "none", PromQl(), FIELD(query)),
      Optional<S>("url", "none", Url<false>(), FIELD(url)),
      Optional<S>("every", "auto", Duration(), FIELD(every)),
      Optional<S>("backfill", "none", Duration(), FIELD(backfill)),
      Optional<S>("delay", "auto", Duration(), FIELD(delay)),
      Plain<S>("timeout", Duration(), FIELD(timeout)),
      List<S>("columns", Text(), FIELD(columns)),
      List<S>("flags", Text(), FIELD(flags)),
      Optional<S>("ca_file", "none", Text(), FIELD(ca_file)),
      Optional<S>("authorization_file", "none", Text(), FIELD(authorization_file)),
  };
  return keys;
}

const std::vector<Key<Webhook>>& WebhookKeys() {
  using W = Webhook;
  static const std::vector<Key<W>> keys{
      Plain<W>("url", Url<false>(), FIELD(url)),
      Optional<W>("url_file", "none", Text(), FIELD(url_file)),
      Optional<W>("name", "auto", Text(), FIELD(name)),
      Plain<W>("format", OneOf<WebhookFormat>(), FIELD(format)),
      List<W>("kinds", EventKind(), FIELD(kinds)),
      List<W>("series", GlobOrSelector(), FIELD(series)),
      List<W>("select", StrictSelector(), FIELD(select)),
      Optional<W>("ca_file", "none", Text(), FIELD(ca_file)),
      Optional<W>("authorization_file", "none", Text(), FIELD(authorization_file)),
      Plain<W>("grouped", Switch(), FIELD(grouped)),
  };
  return keys;
}

const std::vector<Key<GroupSettings>>& GroupKeys() {
  using G = GroupSettings;
  static const std::vector<Key<G>> keys{
      Plain<G>("name", Text(), FIELD(name)),
      MembersKey(true),
      MembersKey(false),
      List<G>("members", Text(), FIELD(members)),
      List<G>("by", LabelName(), FIELD(by)),
      LabelsKey<G>(),
      Optional<G>("runbook", "none", Link(), FIELD(runbook)),
      CountOrDuration<G>("false_alarm_every", Number(), FIELD(false_alarm_every),
                         FIELD(false_alarm_seconds)),
      Plain<G>("wait", Between<1, 10000>(), FIELD(wait)),
  };
  return keys;
}

const std::vector<Key<DerivedSeries>>& DerivedKeys() {
  using D = DerivedSeries;
  static const std::vector<Key<D>> keys{
      Plain<D>("name", Text(), FIELD(name)),
      {"formula",
       [](const Written& written, D& derived) {
         if (written.is_list) throw std::invalid_argument("must be text, such as a - b");
         derived.formula = Formula(std::string(Trim(written.words.front())));
       },
       [](const D& derived) { return YamlString(derived.formula.text()); }},
  };
  return keys;
}

const std::vector<Key<SeriesSettings>>& SeriesKeys() {
  using S = SeriesSettings;
  static const std::vector<Key<S>> keys = WithChartKeys({
      CountOrDuration<S>("false_alarm_every", Number(), FIELD(monitor.false_alarm_every),
                         FIELD(monitor.false_alarm_seconds)),
      CountOrDuration<S>("warmup", Whole(), FIELD(monitor.warmup), FIELD(monitor.warmup_seconds)),
      CountOrDuration<S>("history", Whole(), FIELD(monitor.history),
                         FIELD(monitor.history_seconds)),
      Plain<S>("transform", OneOf<Transform>(), FIELD(monitor.transform)),
      Optional<S>("model", "auto", OneOf<Form>(), FIELD(monitor.model)),
      Optional<S>("lags", "auto", Whole(), FIELD(monitor.lags)),
      Optional<S>("season", "auto", Season(), FIELD(monitor.season)),
      Plain<S>("timezone", Zone(), FIELD(monitor.timezone)),
      HolidaysKey(),
      List<S>("regressors", Text(), FIELD(regressors)),
      LeastChangeKey(),
      Plain<S>("direction", OneOf<Direction>(), FIELD(monitor.direction)),
      CountOrDuration<S>("accept_after", Number(), FIELD(monitor.accept_after),
                         FIELD(monitor.accept_after_seconds)),
      CountOrDuration<S>("confirm", Confirm(), FIELD(monitor.confirm),
                         FIELD(monitor.confirm_seconds)),
      List<S>("mute", Span(), FIELD(mute)),
      Optional<S>("stale_after", "none", Duration(), FIELD(stale_after)),
      Optional<S>("forget_after", "none", Duration(), FIELD(forget_after)),
      Optional<S>("reorder", "none", Duration(), FIELD(reorder)),
      Plain<S>("use_metadata", Switch(), FIELD(use_metadata)),
      LabelsKey<S>(),
      Optional<S>("runbook", "none", Link(), FIELD(runbook)),
      Plain<S>("classification.level", Percent(), FIELD(classifier.level)),
      List<S>("classification.tests", TestName(), FIELD(classifier.tests)),
      List<S>("detectors", OneOf<Detector>(), FIELD(monitor.detectors.enabled)),
  });
  return keys;
}

std::string YamlString(const std::string& text) {
  const auto plain = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           std::string_view("_./-:").find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::all_of(text.begin(), text.end(), plain) && !text.ends_with(':') &&
      !text.starts_with('-') && Lower(text) != "null") {
    return text;
  }
  std::string quoted = "\"";
  for (const char c : text) (quoted += c == '"' || c == '\\' ? "\\" : "") += c;
  return quoted + '"';
}

}  // namespace breakwatch
