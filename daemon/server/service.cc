#include "daemon/server/service.h"

#include <fmt/format.h>
#include <google/protobuf/util/json_util.h>

#include "config/text.h"
#include "daemon/messages/event_wire.h"

namespace breakwatch {
namespace {

// Each holds a copy of its series' history.
constexpr std::size_t kMostPendingClassifications = 25000;

constexpr int kMostRejectionsListed = 1000;
constexpr std::size_t kMostSettling = 1000;

// Returns why the frame is no request, or nothing.
std::optional<std::string> Parse(std::string_view frame, v1::Request& request) {
  if (IsJson(frame)) {
    const auto status = google::protobuf::util::JsonStringToMessage(std::string(frame), &request);
    if (!status.ok()) return "the JSON is not a Request: " + Quoted(status.message().as_string());
  } else if (!request.ParseFromArray(frame.data(), static_cast<int>(frame.size()))) {
    return "the frame is neither a protobuf Request nor JSON: " + Quoted(frame);
  }
  if (request.body_case() != v1::Request::BODY_NOT_SET) return std::nullopt;
  return "the request has none of ingest, status, events or settle";
}

}  // namespace

// Hands one batch's rows to the engine, and keeps the account of them.
class Service::Intake : public RowSink {
 public:
  explicit Intake(Service& service) : service_(service) {}

  void Take(std::size_t row, const Observation& observation) override {
    const Receipt receipt = service_.engine_.Ingest(observation, service_.outputs_);
    tally_.Count(receipt.fate);
    if (!service_.outputs_.empty()) service_.sequencer_.Submit(service_.outputs_);
    if (receipt.fate == Fate::kRejected) {
      Note(row, fmt::format("series {}: {}", Quoted(observation.series), receipt.reason));
    } else if (receipt.fate == Fate::kLate && tally_.late == 1) {
      service_.warnings_.Warn(fmt::format(
          "ignored a late observation: series {} is already past {}", Quoted(observation.series),
          FormatStamp(observation.stamp.value_or(Stamp()))));
    }
  }

  void Reject(std::size_t row, const std::string& reason) override {
    service_.engine_.CountRejected();
    ++tally_.rejected;
    Note(row, reason);
  }

  v1::Acknowledgement Acknowledgement() {
    acknowledgement_.set_accepted(tally_.accepted);
    acknowledgement_.set_missing(tally_.missing);
    acknowledgement_.set_duplicates(tally_.duplicates);
    acknowledgement_.set_late(tally_.late);
    acknowledgement_.set_rejected(tally_.rejected);
    return acknowledgement_;
  }

 private:
  void Note(std::size_t row, const std::string& reason) {
    service_.warnings_.Warn(fmt::format("rejected row {} of a message: {}", row, reason));
    if (acknowledgement_.rejections_size() == kMostRejectionsListed) return;
    v1::Rejection& rejection = *acknowledgement_.add_rejections();
    rejection.set_row(row);
    rejection.set_reason(reason);
  }

  Service& service_;
  Counters tally_;
  v1::Acknowledgement acknowledgement_;
};

Service::Service(const Settings& settings, v1::Endpoints endpoints, Publish publish)
    : endpoints_(std::move(endpoints)),
      engine_(settings),
      sequencer_([this, publish = std::move(publish)](v1::Event event) {
        log_.Append(event);
        publish(event);
      }) {}

void Service::HandleIngest(std::string_view frame) {
  Intake intake(*this);
  if (const auto problem = decoder_.Decode(frame, intake)) {
    engine_.CountRejected();
    warnings_.Warn("rejected a message: " + *problem);
  }
}

void Service::HandleControl(std::string_view frame, Answer answer) {
  Intake intake(*this);
  if (const std::optional<std::uint64_t> id = decoder_.DecodeJsonRequest(frame, intake)) {
    v1::Reply reply;
    reply.set_id(*id);
    *reply.mutable_acknowledgement() = intake.Acknowledgement();
    answer(Encode(reply, Encoding::kJson));
    return;
  }
  v1::Request request;
  std::optional<std::string> problem = Parse(frame, request);
  if (request.has_settle() && settling_.size() >= kMostSettling) {
    problem = "too many settle requests are waiting";
  }
  const auto send = [answer = std::move(answer), id = request.id(),
                     encoding =
                         IsJson(frame) ? Encoding::kJson : Encoding::kProtobuf](v1::Reply reply) {
    reply.set_id(id);
    answer(Encode(reply, encoding));
  };
  if (problem) {
    engine_.CountRejected();
    warnings_.Warn("rejected a request: " + *problem);
    v1::Reply reply;
    reply.set_error(*problem);
    send(reply);
  } else if (request.has_settle()) {
    settling_.push_back({sequencer_.submitted(), [=, this] { send(Answered(request)); }});
    AnswerSettled();
  } else {
    send(Answered(request));
  }
}

v1::Reply Service::Answered(const v1::Request& request) {
  v1::Reply reply;
  if (request.has_ingest()) {
    Intake intake(*this);
    DecodeBatch(request.ingest(), intake);
    *reply.mutable_acknowledgement() = intake.Acknowledgement();
  } else if (request.has_events()) {
    *reply.mutable_events() = log_.Read(request.events());
  } else if (!request.status().has_series()) {
    *reply.mutable_status() = Status();
  } else if (auto status = engine_.Status(request.status().series())) {
    if (const auto verdict = sequencer_.VerdictOf(status->series())) status->set_verdict(*verdict);
    *reply.mutable_series_status() = *std::move(status);
  } else {
    reply.set_error("the daemon has no series named " + Quoted(request.status().series()));
  }
  return reply;
}

void Service::AnswerSettled() {
  while (!settling_.empty() && sequencer_.FinishedUpTo(settling_.front().classifications)) {
    settling_.front().answer();
    settling_.pop_front();
  }
}

void Service::CheckSilence(double now) {
  engine_.CheckSilence(now, outputs_);
  sequencer_.Submit(outputs_);
}

void Service::FinishClassification(v1::Event event) {
  sequencer_.Finish(std::move(event));
  AnswerSettled();
}

bool Service::Congested() const { return sequencer_.pending() >= kMostPendingClassifications; }

v1::Status Service::Status() const {
  const Counters& counters = engine_.counters();
  v1::Status status;
  status.set_series_count(engine_.series_count());
  status.set_accepted(counters.accepted);
  status.set_missing(counters.missing);
  status.set_duplicates(counters.duplicates);
  status.set_late(counters.late);
  status.set_rejected(counters.rejected);
  status.set_last_seq(log_.last_seq());
  status.set_waiting(counters.waiting);
  status.set_pending_classifications(sequencer_.pending());
  *status.mutable_endpoints() = endpoints_;
  status.set_version(BREAKWATCH_VERSION);
  return status;
}

}  // namespace breakwatch
