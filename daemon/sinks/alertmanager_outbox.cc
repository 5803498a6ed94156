// Alertmanager: an alert fires for a set time from its first delivery.

#include <algorithm>
#include <set>

#include "daemon/messages/event_filter.h"
#include "daemon/messages/json_writer.h"
#include "daemon/sinks/alert_post.h"
#include "detectors/core/archive.h"

namespace breakwatch {

struct AlertReplicas {
  class Member {
   public:
    // When it first delivered the alert that this event raised: 0 if that was long ago.
    virtual std::optional<std::int64_t> StartOf(std::uint64_t seq) const = 0;

   protected:
    ~Member() = default;
  };

  std::set<const Member*> members;
};

namespace {

constexpr std::size_t kMostResent = 100000;
constexpr std::int64_t kMarksPerLifetime = 60;

class Alerts final : public Outbox, public AlertReplicas::Member {
 public:
  Alerts(const Alertmanager& settings, EventFilter filter, std::shared_ptr<AlertReplicas> replicas)
      : filter_(std::move(filter)),
        lifetime_(static_cast<std::int64_t>(std::clamp(settings.active_for, 1.0, 1e9))),
        replicas_(std::move(replicas)) {
    replicas_->members.insert(this);
  }
  Alerts(const Alerts&) = delete;
  Alerts& operator=(const Alerts&) = delete;
  ~Alerts() override { replicas_->members.erase(this); }

  std::optional<std::int64_t> StartOf(std::uint64_t seq) const override {
    if (!began_ || seq <= *began_) return std::nullopt;
    if (seq <= from_) return 0;
    if (const auto found = alerts_.find(seq); found != alerts_.end()) return found->second.started;
    const auto mark = std::ranges::lower_bound(marks_, seq, {}, &Mark::seq);
    return mark == marks_.end() ? std::nullopt : std::optional(mark->time);
  }

  void Add(const v1::Event& event) override {
    if (!event.has_incident() && filter_(event)) Raise(event);
    if (event.kind() == v1::KIND_CLASSIFICATION && event.has_change()) {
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

  std::optional<Parcel> Next(const Portion& portion, std::int64_t now) override {
    if (unsent_.empty() && now >= next_resend_) {
      next_resend_ = now + kResendSeconds;
      for (const auto& [seq, alert] : alerts_) unsent_.insert(seq);
    }
    posted_.clear();
    AlertPost post(portion);
    auto next = std::next(unsent_.begin(), static_cast<std::ptrdiff_t>(portion.first));
    while (next != unsent_.end()) {
      const std::uint64_t seq = *next++;
      Alert& alert = alerts_.at(seq);
      // Replicas share their alerts, so one that has been away must not bring an old one as new.
      for (const AlertReplicas::Member* replica : replicas_->members) {
        if (!alert.started && replica != this) alert.started = replica->StartOf(seq);
      }
      const std::int64_t start = alert.started.value_or(now);
      if (start + lifetime_ <= now) {
        Erase(seq);
        continue;
      }
      const std::int64_t end = alert.withdrawn ? std::max(start, now) : start + lifetime_;
      if (!post.Add(alert.labels, alert.annotations, start, end)) break;
      posted_.push_back(seq);
    }
    return post.Finish();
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
    const std::uint64_t from = from_ =
        alerts_.empty() ? read : std::min(read, alerts_.begin()->first - 1);
    began_ = began_.value_or(from);
    std::erase_if(marks_, [&](const Mark& mark) { return mark.seq <= from; });
    if (unsent_.empty() && read > (marks_.empty() ? from : marks_.back().seq)) {
      if (marks_.empty() || now > marks_.back().time + lifetime_ / kMarksPerLifetime) {
        marks_.push_back({read, now});
      }
      marks_.back().seq = read;
    }
    return Archived(from, marks_, *began_);
  }

  std::uint64_t Resume(std::string_view bookmark) override {
    ArchiveReader archive(bookmark);
    archive(from_, marks_);
    began_ = archive.done() ? from_ : archive.Read<std::uint64_t>();
    return from_;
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

    alert.labels["alertname"] = is_break                               ? "StructuralBreak"
                                : event.kind() == v1::KIND_GROUP_BREAK ? "GroupBreak"
                                                                       : "Series" + kind;
    alert.labels["series"] = event.series();
    const bool dated = is_break || event.kind() == v1::KIND_GROUP_BREAK;
    alert.labels[dated ? "break_time" : "time"] = dated ? event.break_time() : event.time();
    alert.annotations["summary"] = event.message();
    if (is_break) {
      alert.labels["change"] = EnumWord(v1::Change_Name(event.change()));
      alert.labels["direction"] = EnumWord(v1::Direction_Name(event.direction()));
      breaks_[alert.key.emplace(event.series(), event.break_index())] = event.seq();
    }
    alert.labels = AlertLabels(std::move(alert.labels), event);
    if (event.has_runbook()) alert.annotations["runbook_url"] = event.runbook();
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
  std::shared_ptr<AlertReplicas> replicas_;
  std::optional<std::uint64_t> began_;     // It has delivered the alerts after this seq,
  std::uint64_t from_ = 0;                 // and those up to this one are over.
  std::map<std::uint64_t, Alert> alerts_;  // By the seq that raised each.
  std::map<BreakKey, std::uint64_t> breaks_;
  std::set<std::uint64_t> unsent_;
  std::vector<std::uint64_t> posted_;
  std::vector<Mark> marks_;
  std::int64_t next_resend_ = 0;
};

}  // namespace

std::shared_ptr<AlertReplicas> NewAlertReplicas() { return std::make_shared<AlertReplicas>(); }

std::unique_ptr<Outbox> AlertmanagerOutbox(const Alertmanager& alertmanager, EventFilter filter,
                                           std::shared_ptr<AlertReplicas> replicas) {
  return std::make_unique<Alerts>(alertmanager, std::move(filter), std::move(replicas));
}

}  // namespace breakwatch
