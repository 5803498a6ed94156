// Alertmanager: an alert fires for a set time from its first delivery. Alertmanager keeps alerts
// only in memory, so those that fire are sent again and again.

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "daemon/messages/event_filter.h"
#include "daemon/messages/json_writer.h"
#include "daemon/sinks/outbox.h"
#include "daemon/web/remote_write.h"
#include "detectors/core/archive.h"

namespace breakwatch {
namespace {

constexpr std::int64_t kResendSeconds = 30;
constexpr std::size_t kAlertsPerPost = 500;
constexpr std::size_t kMostResent = 100000;
constexpr std::int64_t kMarksPerLifetime = 60;

using Labels = std::map<std::string, std::string>;

std::string JsonObject(const Labels& labels) {
  std::vector<std::string> members;
  for (const auto& [name, text] : labels)
    members.push_back(JsonString(name) + ':' + JsonString(text));
  return fmt::format("{{{}}}", fmt::join(members, ","));
}

std::string Rfc3339(std::int64_t seconds) {
  return FormatStamp({Calendar::kInstant, seconds * 1'000'000});
}

class Alerts : public Outbox {
 public:
  explicit Alerts(const Alertmanager& settings)
      : filter_{settings.series, settings.kinds},
        lifetime_(static_cast<std::int64_t>(std::clamp(settings.active_for, 1.0, 1e9))) {}

  void Add(const v1::Event& event) override {
    if (filter_(event)) Raise(event);
    if (event.kind() == v1::KIND_CLASSIFICATION) {
      Amend(event, event.break_index(), [&](Alert& alert) {
        alert.annotations["description"] = event.message();
        alert.annotations["verdict"] = EnumWord(v1::Verdict_Name(event.verdict()));
        alert.annotations["shocks"] = event.shocks();
      });
    }
    for (const v1::WithdrawnBreak& gone : event.withdrawn()) {
      Amend(event, gone.break_index(), [&](Alert& alert) {
        alert.annotations["description"] = event.message();
        alert.withdrawn = true;
      });
    }
  }

  std::optional<HttpPost> Next(std::int64_t now) override {
    if (unsent_.empty() && now >= next_resend_) {
      next_resend_ = now + kResendSeconds;
      for (const auto& [seq, alert] : alerts_) unsent_.insert(seq);
    }
    posted_.clear();
    std::vector<std::string> items;
    for (auto next = unsent_.begin(); next != unsent_.end() && items.size() < kAlertsPerPost;) {
      const std::uint64_t seq = *next++;
      const Alert& alert = alerts_.at(seq);
      const std::int64_t start = alert.started.value_or(now);
      if (start + lifetime_ <= now) {
        Erase(seq);
        continue;
      }
      posted_.push_back(seq);
      items.push_back(
          fmt::format(R"({{"labels":{},"annotations":{},"startsAt":"{}","endsAt":"{}"}})",
                      JsonObject(alert.labels), JsonObject(alert.annotations), Rfc3339(start),
                      Rfc3339(alert.withdrawn ? std::max(start, now) : start + lifetime_)));
    }
    if (items.empty()) return std::nullopt;
    return HttpPost{fmt::format("[{}]", fmt::join(items, ","))};
  }

  void Done(std::int64_t now) override {
    for (const std::uint64_t seq : posted_) {
      Alert& alert = alerts_.at(seq);
      alert.started = alert.started.value_or(now);
      unsent_.erase(seq);
      if (alert.withdrawn || alerts_.size() > kMostResent) Erase(seq);
    }
  }

  std::size_t waiting() const override { return unsent_.size(); }

  // Events have no time of day. So the bookmark says from where the log yields the alerts that
  // still fire, and by when each stretch of it had been delivered.
  std::string Bookmark(std::uint64_t read, std::int64_t now) override {
    const std::uint64_t from = alerts_.empty() ? read : alerts_.begin()->first - 1;
    std::erase_if(marks_, [&](const Mark& mark) { return mark.seq <= from; });
    if (unsent_.empty() && read > (marks_.empty() ? from : marks_.back().seq)) {
      if (marks_.empty() || now > marks_.back().time + lifetime_ / kMarksPerLifetime) {
        marks_.push_back({read, now});
      }
      marks_.back().seq = read;
    }
    return Archived(from, marks_);
  }

  std::uint64_t Resume(std::string_view bookmark) override {
    ArchiveReader archive(bookmark);
    const auto from = archive.Read<std::uint64_t>();
    archive(marks_);
    return from;
  }

 private:
  using BreakKey = std::pair<std::string, std::uint64_t>;

  struct Alert {
    Labels labels;
    Labels annotations;
    std::optional<BreakKey> key;
    std::optional<std::int64_t> started;
    bool withdrawn = false;
  };

  struct Mark {
    std::uint64_t seq = 0;
    std::int64_t time = 0;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(seq, time);
    }
  };

  void Raise(const v1::Event& event) {
    const bool is_break = event.kind() == v1::KIND_BREAK;
    std::string kind = EnumWord(v1::Kind_Name(event.kind()));
    kind.front() = static_cast<char>(std::toupper(kind.front()));
    Alert& alert = alerts_[event.seq()];
    alert.labels = LabelsIn(event.series());
    alert.labels["alertname"] = is_break ? "StructuralBreak" : "Series" + kind;
    alert.labels["series"] = event.series();
    alert.labels[is_break ? "break_time" : "time"] = is_break ? event.break_time() : event.time();
    alert.annotations["summary"] = event.message();
    if (is_break) {
      alert.labels["change"] = EnumWord(v1::Change_Name(event.change()));
      alert.labels["direction"] = EnumWord(v1::Direction_Name(event.direction()));
      breaks_[alert.key.emplace(event.series(), event.break_index())] = event.seq();
    }
    const auto mark = std::ranges::lower_bound(marks_, event.seq(), {}, &Mark::seq);
    if (mark != marks_.end()) alert.started = mark->time;
    unsent_.insert(event.seq());
  }

  void Amend(const v1::Event& event, std::uint64_t index, const std::function<void(Alert&)>& how) {
    const auto found = breaks_.find({event.series(), index});
    if (found == breaks_.end()) return;
    how(alerts_.at(found->second));
    unsent_.insert(found->second);
  }

  void Erase(std::uint64_t seq) {
    const auto gone = alerts_.extract(seq);
    const auto found = gone.mapped().key ? breaks_.find(*gone.mapped().key) : breaks_.end();
    if (found != breaks_.end() && found->second == seq) breaks_.erase(found);
    unsent_.erase(seq);
  }

  EventFilter filter_;
  std::int64_t lifetime_;
  std::map<std::uint64_t, Alert> alerts_;  // By the seq that raised each.
  std::map<BreakKey, std::uint64_t> breaks_;
  std::set<std::uint64_t> unsent_;
  std::vector<std::uint64_t> posted_;
  std::vector<Mark> marks_;
  std::int64_t next_resend_ = 0;
};

}  // namespace

std::unique_ptr<Outbox> AlertmanagerOutbox(const Alertmanager& alertmanager) {
  return std::make_unique<Alerts>(alertmanager);
}

}  // namespace breakwatch
