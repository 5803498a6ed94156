#include "daemon/sinks/delivery.h"

#include <fmt/format.h>

#include <algorithm>

namespace breakwatch {
namespace {

using namespace std::chrono_literals;

constexpr auto kFirstPause = 250ms;
constexpr int kMostDoublings = 7;

constexpr auto kLongestRetryAfter = 3600s;

constexpr const char* kOfGate = "-grouped";  // Follows the name, in that of a second bookmark.

// It reads on while so few wait, to gather them or to find one that the receiver takes.
constexpr std::size_t kReadAhead = 5000;

// Any other failure can be mended at the receiver, and is tried for ever.
bool RefusesContent(long status) { return status == 400 || status == 413 || status == 422; }

std::int64_t UnixSeconds() {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return std::chrono::duration_cast<std::chrono::seconds>(now).count();
}

}  // namespace

Delivery::Delivery(std::string name, std::unique_ptr<Outbox> outbox,
                   std::unique_ptr<HttpClient> client, Backend& backend, Post post,
                   std::unique_ptr<GroupGate> gate)
    : outbox_(std::move(outbox)),
      gate_(std::move(gate)),
      client_(std::move(client)),
      backend_(backend),
      post_(std::move(post)) {
  status_.set_name(std::move(name));
}

void Delivery::Advance() {
  if (busy_ || Clock::now() < not_before_) return;
  const std::int64_t now = UnixSeconds();
  if (gate_ && read_) Pass(nullptr);
  const std::size_t waiting = outbox_->waiting();
  if (!read_) {
    Start();
  } else if (const std::optional<v1::Request> question = outbox_->Question(now)) {
    Ask(*question, &Delivery::Hear);
  } else if (*read_ < backend_.last_seq() &&
             (waiting == 0 || (waiting < kReadAhead && !has_read_))) {
    Read();
  } else if (std::optional<Outbox::Parcel> parcel = outbox_->Next(triage_.Next(waiting), now)) {
    Send(*std::move(parcel), now);
  } else if (gate_ && gate_->holding() > 0 && Clock::now() >= next_survey_) {
    next_survey_ = Clock::now() + kFirstPause;
    v1::Request request;
    request.mutable_status();
    Ask(request, &Delivery::HearGroups);
  } else {
    KeepPlace(now);
  }
}

void Delivery::Start() {
  bookmark_ = backend_.Bookmark(status_.name()).value_or("");
  if (gate_) gate_->Resume(backend_.Bookmark(status_.name() + kOfGate).value_or(""));
  read_ = bookmark_.empty() ? backend_.seq_when_configured() : outbox_->Resume(bookmark_);
  KeepPlace(UnixSeconds());
}

void Delivery::KeepPlace(std::int64_t now) {
  std::uint64_t place = read_.value_or(0);
  if (gate_) {
    if (const auto state = gate_->TakeState())
      backend_.SetBookmark(status_.name() + kOfGate, *state);
    place = gate_->Place(place);
  }
  std::string bookmark = outbox_->Bookmark(place, now);
  if (bookmark != bookmark_) backend_.SetBookmark(status_.name(), bookmark_ = std::move(bookmark));
}

void Delivery::Ask(const v1::Request& request, void (Delivery::*take)(const v1::Reply&)) {
  busy_ = true;
  backend_.Handle(request, [weak = weak_from_this(), post = post_, take](v1::Reply reply) {
    post([weak, take, reply = std::move(reply)] {
      if (const auto self = weak.lock()) ((*self).*take)(reply);
    });
  });
}

void Delivery::Hear(const v1::Reply& reply) {
  busy_ = false;
  v1::Reply shown = reply;
  if (gate_ && reply.has_incidents()) {
    shown.mutable_incidents()->clear_incidents();
    for (const v1::Event& event : reply.incidents().incidents()) {
      // One that the log has yet to bring may still be dropped.
      const bool unread = event.has_group_incident_id() && read_ < backend_.last_seq();
      if (!gate_->Hides(event) && !unread) *shown.mutable_incidents()->add_incidents() = event;
    }
  }
  outbox_->Hear(shown, UnixSeconds());
  Advance();
}

void Delivery::HearGroups(const v1::Reply& reply) {
  busy_ = false;
  if (reply.has_status())
    gate_->Hear(reply.status(), std::max(reply.status().last_seq(), backend_.last_seq()));
  Advance();
}

// Gives the outbox what the gate lets through: of this event, or else of those that it holds.
void Delivery::Pass(const v1::Event* event) {
  GroupGate::Events passed;
  event != nullptr ? gate_->Add(*event, UnixSeconds(), passed)
                   : gate_->Release(read_.value_or(0), UnixSeconds(), passed);
  for (const v1::Event& one : passed) outbox_->Add(one);
}

void Delivery::Read() {
  has_read_ = true;
  v1::Request request;
  request.mutable_events()->set_since(read_.value_or(0));
  Ask(request, &Delivery::Take);
}

void Delivery::Take(const v1::Reply& reply) {
  busy_ = false;
  const bool damaged = reply.has_damaged_seq();
  if (reply.has_error() && !damaged) {
    Fail(reply.error());
    return;
  }
  const std::uint64_t read = read_.value_or(0);
  const std::uint64_t next = damaged ? reply.damaged_seq() + 1 : reply.events().first_seq();
  if (read + 1 < next) {
    LogError(fmt::format("sink {} has missed events {} to {}, which are {}", status_.name(),
                         read + 1, next - 1,
                         damaged ? "damaged" : "no longer kept (state.keep_events)"));
    status_.set_dropped(status_.dropped() + next - 1 - read);
    read_ = next - 1;
  }
  for (const v1::Event& event : reply.events().events()) {
    if (!event.learnt()) gate_ ? Pass(&event) : outbox_->Add(event);
    read_ = event.seq();
  }
  Advance();
}

void Delivery::Send(Outbox::Parcel parcel, std::int64_t now) {
  busy_ = true;
  has_read_ = false;
  thread_.Post([this, now, weak = weak_from_this(), parcel = std::move(parcel)] {
    post_([weak, now, parcel, failure = client_->Post(parcel.post)] {
      if (const auto self = weak.lock()) self->Finish(failure, parcel, now);
    });
  });
}

void Delivery::Finish(const std::optional<HttpClient::Failure>& failure,
                      const Outbox::Parcel& parcel, std::int64_t now) {
  busy_ = false;
  not_before_ = Clock::now() + outbox_->pace();
  if (failure) {
    const Triage::Step step =
        RefusesContent(failure->status)
            ? triage_.Refused(parcel.items, parcel.post.body.size(), failure->status == 413)
            : Triage::Step::kPause;
    if (step == Triage::Step::kPause)
      return Fail(failure->reason, std::chrono::seconds(failure->retry_after));
    if (step != Triage::Step::kGiveUp) return Advance();
    LogError(fmt::format("sink {} gives up one event, since the receiver takes others: {}",
                         status_.name(), failure->reason));
    status_.set_dropped(status_.dropped() + 1);
  } else {
    triage_.Taken(parcel.items);
    if (status_.has_error()) LogInfo(fmt::format("sink {} is delivering again", status_.name()));
  }
  outbox_->Done(now);
  status_.clear_error();
  failures_in_a_row_ = 0;
  KeepPlace(now);
  Advance();
}

void Delivery::Fail(const std::string& reason, std::chrono::seconds least_pause) {
  if (status_.error() != reason) {
    LogWarning(fmt::format("sink {} cannot deliver, and keeps trying: {}", status_.name(), reason));
  }
  status_.set_error(reason);
  status_.set_failures(status_.failures() + 1);
  not_before_ = Clock::now() +
                std::max<Clock::duration>({kFirstPause * (1 << failures_in_a_row_), outbox_->pace(),
                                           std::min(least_pause, kLongestRetryAfter)});
  failures_in_a_row_ = std::min(failures_in_a_row_ + 1, kMostDoublings);
}

v1::SinkStatus Delivery::Status() const {
  v1::SinkStatus status = status_;
  const std::uint64_t last = backend_.last_seq();
  status.set_lag(last - std::min(last, read_.value_or(last)) + outbox_->waiting() +
                 (gate_ ? gate_->holding() : 0));
  return status;
}

}  // namespace breakwatch
