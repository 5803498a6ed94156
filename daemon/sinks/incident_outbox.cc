// Alertmanager: an incident's alert fires until the incident closes.
//
// The log says at once what changes. What is open comes from the backend, at the start and now and
// then, since an incident can outlast both the daemon and the part of the log that opened it.

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "daemon/messages/json_writer.h"
#include "daemon/sinks/alert_post.h"
#include "detectors/core/archive.h"

namespace breakwatch {
namespace {

constexpr std::int64_t kSecondsBetweenSurveys = 300;
constexpr std::int64_t kSecondsAfterFailedSurvey = 5;

// An alert that is not sent again ends by itself, but must outlast a restart of the daemon.
constexpr double kShortestLease = 300;

std::string LinkTo(const std::string& page, const v1::Event& event) {
  if (page.empty()) return "";
  std::string link =
      page + (page.ends_with('/') ? "#" : "/#") + (event.has_covers() ? "group/" : "");
  for (const unsigned char c : event.series()) {
    const bool plain = std::isalnum(c) != 0 || c == '_' || c == '.' || c == '-';
    link += plain ? std::string(1, static_cast<char>(c)) : fmt::format("%{:02X}", c);
  }
  return link;
}

class IncidentAlerts final : public Outbox {
 public:
  IncidentAlerts(const Alertmanager& settings, EventFilter filter, std::string page)
      : filter_(std::move(filter)),
        page_(std::move(page)),
        lease_(static_cast<std::int64_t>(std::clamp(settings.active_for, kShortestLease, 1e9))) {}

  void Add(const v1::Event& event) override {
    if (!event.has_incident() || !filter_(event)) return;
    const v1::Incident& incident = event.incident();
    // Labels are an alert's identity, so one of another severity is another alert.
    if (incident.state() == v1::Incident::STATE_UPDATED)
      Set(event, v1::Incident::SEVERITY_WARNING, false);
    Set(event, incident.severity(), !incident.has_ending());
  }

  std::optional<v1::Request> Question(std::int64_t now) override {
    if (now < next_survey_) return std::nullopt;
    v1::Request request;
    request.mutable_incidents()->set_after(surveyed_to_);
    return request;
  }

  void Hear(const v1::Reply& reply, std::int64_t now) override {
    for (const v1::Event& event : reply.incidents().incidents()) {
      if (event.learnt() || !filter_(event)) continue;
      const Key key = KeyOf(event, event.incident().severity());
      if (!alerts_.contains(key)) Set(event, event.incident().severity(), true);
      surveyed_.insert(key);
    }
    surveyed_to_ = reply.incidents().next();
    if (!surveyed_to_.empty()) return;
    for (auto& [key, alert] : alerts_) {
      if (!reply.has_error() && !surveyed_.contains(key) && std::exchange(alert.firing, false))
        unsent_.insert(key);
    }
    surveyed_.clear();
    next_survey_ = now + (reply.has_error() ? kSecondsAfterFailedSurvey : kSecondsBetweenSurveys);
  }

  std::optional<Parcel> Next(const Portion& portion, std::int64_t now) override {
    if (unsent_.empty() && now >= next_resend_) {
      next_resend_ = now + kResendSeconds;
      for (const auto& [key, alert] : alerts_) unsent_.insert(key);
    }
    posted_.clear();
    AlertPost post(portion);
    for (auto key = std::next(unsent_.begin(), static_cast<std::ptrdiff_t>(portion.first));
         key != unsent_.end(); ++key) {
      Alert& alert = alerts_.at(*key);
      const std::int64_t start = alert.start = std::min(alert.start, now);
      if (!post.Add(alert.labels, alert.annotations, start, alert.firing ? now + lease_ : now,
                    alert.link))
        break;
      posted_.push_back(*key);
    }
    return post.Finish();
  }

  void Done(std::int64_t /*now*/) override {
    for (const Key& key : posted_) {
      unsent_.erase(key);
      if (!alerts_.at(key).firing) alerts_.erase(key);
    }
  }

  std::size_t waiting() const override { return unsent_.size(); }

  std::string Bookmark(std::uint64_t read, std::int64_t /*now*/) override {
    if (unsent_.empty()) delivered_ = read;
    return Archived(delivered_);
  }
  std::uint64_t Resume(std::string_view bookmark) override {
    return delivered_ = ArchiveReader(bookmark).Read<std::uint64_t>();
  }

 private:
  using Key = std::pair<std::string, v1::Incident::Severity>;

  struct Alert {
    Labels labels;
    Labels annotations;
    std::string link;
    std::int64_t start = INT64_MAX;  // When it was first posted.
    bool firing = false;
  };

  // Where a rule fixes the label `severity`, an incident is one alert throughout.
  static Key KeyOf(const v1::Event& event, v1::Incident::Severity severity) {
    const bool fixed = !AlertLabels({{"severity", ""}}, event).at("severity").empty();
    return {event.incident_id(), fixed ? v1::Incident::SEVERITY_UNSPECIFIED : severity};
  }

  void Set(const v1::Event& event, v1::Incident::Severity severity, bool firing) {
    const v1::Incident& incident = event.incident();
    // `what` and `direction` are no labels, since they may be better known later.
    const bool silence = incident.what() == v1::Incident::WHAT_SILENCE;
    Labels labels{{"alertname", silence ? "SeriesSilence" : "SeriesIncident"},
                  {"series", event.series()},
                  {"incident_id", event.incident_id()},
                  {"severity", EnumWord(v1::Incident::Severity_Name(severity))}};
    const Key key = KeyOf(event, severity);
    Alert& alert = alerts_[key];
    alert.labels = AlertLabels(std::move(labels), event);
    alert.annotations = {{"summary", event.message()},
                         {"since", incident.since_time()},
                         {"what", EnumWord(v1::Incident::What_Name(incident.what()))}};
    if (event.has_runbook()) alert.annotations["runbook_url"] = event.runbook();
    alert.link = LinkTo(page_, event);
    alert.firing = firing;
    unsent_.insert(key);
  }

  EventFilter filter_;
  std::string page_;
  std::int64_t lease_;
  std::map<Key, Alert> alerts_;
  std::set<Key> unsent_;
  std::vector<Key> posted_;
  std::uint64_t delivered_ = 0;  // All up to this seq.
  std::int64_t next_resend_ = 0;

  std::int64_t next_survey_ = 0;
  std::string surveyed_to_;  // These two while a survey goes from page to page.
  std::set<Key> surveyed_;
};

}  // namespace

std::unique_ptr<Outbox> IncidentOutbox(const Alertmanager& alertmanager, EventFilter filter,
                                       std::string page) {
  return std::make_unique<IncidentAlerts>(alertmanager, std::move(filter), std::move(page));
}

}  // namespace breakwatch
