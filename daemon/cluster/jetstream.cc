#include "daemon/cluster/jetstream.h"

#include <fmt/format.h>
#include <simdjson.h>

#include <algorithm>

#include <thread>
#include "base/text.h"
#include "daemon/messages/json_writer.h"

namespace breakwatch {
namespace {

constexpr std::int64_t kNoSuchStream = 10059;
constexpr std::int64_t kNoSuchMessage = 10037;

// What to change, for a refusal that comes of a limit in the server's or the account's settings.
std::string_view Remedy(std::string_view error) {
  const std::string text = Lower(error);
  const auto says = [&](std::string_view words) { return text.find(words) != std::string::npos; };
  if (says("max bytes set")) {
    return "; the event log and the checkpoints have no fixed size, so the account's "
           "max_bytes_required must be off";
  }
  if (says("duplicates window")) {
    return "; events are told apart for 24 hours, so the server's "
           "jetstream.limits.duplicate_window must be at least that";
  }
  if (says("insufficient") || says("max bytes exceeds")) {
    return "; the streams reserve cluster.backlog for each of cluster.partitions and once more, so "
           "lower those or raise the server's max_file_store";
  }
  return "";
}

// One of JetStream's answers.
class Document {
 public:
  explicit Document(const std::string& json) {
    if (parser_.parse(json).get(root_) != simdjson::SUCCESS) {
      throw NatsError("JetStream's answer is not JSON: " + Quoted(json));
    }
  }

  template <typename Value>
  Value At(std::string_view pointer) const {
    Value value{};
    return root_.at_pointer(pointer).get(value) == simdjson::SUCCESS ? value : Value{};
  }

  const Document& Checked(const std::string& what) const {
    const auto error = At<std::string_view>("/error/description");
    if (error.empty()) return *this;
    throw NatsError(fmt::format("JetStream refuses {}: {}{}", what, Quoted(error), Remedy(error)));
  }

  StreamState State() const {
    StreamState state{.first = At<std::uint64_t>("/state/first_seq"),
                      .last = At<std::uint64_t>("/state/last_seq"),
                      .created = std::string(At<std::string_view>("/created")),
                      .description = std::string(At<std::string_view>("/config/description"))};
    if (simdjson::dom::object subjects;
        root_["state"]["subjects"].get(subjects) == simdjson::SUCCESS) {
      for (const auto [subject, count] : subjects) state.subjects.emplace_back(subject);
    }
    return state;
  }

  // The stream's configuration, with another description.
  std::string ConfigWith(const std::string& description) const {
    std::string config = "{\"description\":" + JsonString(description);
    if (simdjson::dom::object fields; root_["config"].get(fields) == simdjson::SUCCESS) {
      for (const auto [key, value] : fields) {
        if (key != "description") config += fmt::format(",\"{}\":{}", key, simdjson::minify(value));
      }
    }
    return config + '}';
  }

 private:
  simdjson::dom::parser parser_;
  simdjson::dom::element root_;
};

NatsMessage ApiCall(std::string_view verb, const Stream& stream, std::string body = "") {
  return {fmt::format("$JS.API.{}.{}", verb, stream.name()), std::move(body)};
}

std::int64_t Nanoseconds(std::chrono::seconds time) {
  return std::chrono::nanoseconds(time).count();
}

}  // namespace

std::string Stream::name() const {
  std::string name = subject;
  std::ranges::replace(name, '.', '_');
  return name;
}

NatsError JetStream::Silence(const std::string& what) const {
  if (const std::optional<std::string> refusal = requester_.nats().Refusal()) {
    return NatsError{
        fmt::format("the permissions of cluster.user on NATS do not cover {}: {}", what, *refusal)};
  }
  return NatsError{fmt::format(
      "JetStream does not answer for {}; it may be off, electing a leader, or without a quorum",
      what)};
}

std::string JetStream::Call(const std::string& verb, const Stream& stream, std::string body) {
  std::optional<NatsMessage> answer =
      requester_.Ask({ApiCall(verb, stream, std::move(body))}, patience_).front();
  if (!answer) throw Silence(stream.name());
  return std::move(answer->data);
}

StreamState JetStream::Ensure(const Stream& stream, const StreamLimits& limits, int replicas,
                              const std::string& description) {
  const Document found(Call("STREAM.INFO", stream, ""));
  if (found.At<std::int64_t>("/error/err_code") != kNoSuchStream) {
    return found.Checked(stream.name()).State();
  }
  const std::string config = fmt::format(
      R"({{"name":"{0}","description":{1},"subjects":["{2}","{2}.>"],"storage":"file",)"
      R"("num_replicas":{3},"allow_direct":true,"discard":"{4}","max_msgs":{5},"max_bytes":{6},)"
      R"("max_msgs_per_subject":{7},"max_age":{8},"duplicate_window":{9}}})",
      stream.name(), JsonString(description), stream.subject, replicas,
      limits.bytes > 0 ? "new" : "old", limits.messages, limits.bytes, limits.messages_per_subject,
      Nanoseconds(limits.age), Nanoseconds(limits.id_window));
  return Document(Call("STREAM.CREATE", stream, config))
      .Checked("to make " + stream.name())
      .State();
}

void JetStream::SetDescription(const Stream& stream, const std::string& description) {
  const std::string config =
      Document(Call("STREAM.INFO", stream, "")).Checked(stream.name()).ConfigWith(description);
  Document(Call("STREAM.UPDATE", stream, config)).Checked("to update " + stream.name());
}

bool JetStream::Exists(const Stream& stream) {
  return Document(Call("STREAM.INFO", stream, "")).At<std::int64_t>("/error/err_code") !=
         kNoSuchStream;
}

StreamState JetStream::State(const Stream& stream, const std::string& filter) {
  const std::string body = filter.empty() ? "" : "{\"subjects_filter\":" + JsonString(filter) + '}';
  return Document(Call("STREAM.INFO", stream, body)).Checked(stream.name()).State();
}

std::vector<std::optional<StreamState>> JetStream::States(const std::vector<Stream>& streams) {
  std::vector<NatsMessage> questions;
  questions.reserve(streams.size());
  for (const Stream& stream : streams) questions.push_back(ApiCall("STREAM.INFO", stream));
  std::vector<std::optional<StreamState>> states;
  for (const std::optional<NatsMessage>& answer : requester_.Ask(questions, patience_)) {
    states.push_back(answer ? std::optional(Document(answer->data).State()) : std::nullopt);
    if (states.back().value_or(StreamState()).created.empty()) states.back().reset();
  }
  return states;
}

// NATS 2.10.14 to 2.10.29 note a message's id before they store it, and until then call it a
// duplicate with the number 0. If that lasts, it never was stored, and only another id gets it in.
std::vector<std::uint64_t> JetStream::Store(std::vector<NatsMessage> messages) {
  constexpr int kAttemptsPerId = 8;
  constexpr int kIds = 4;
  constexpr std::chrono::milliseconds kPause{250};
  std::vector<std::uint64_t> sequences = Publish(messages);
  for (int attempt = 1; std::ranges::count(sequences, 0) > 0; ++attempt) {
    std::vector<NatsMessage> again;
    for (std::size_t i = 0; i < messages.size(); ++i) {
      if (sequences[i] != 0) continue;
      if (attempt == kIds * kAttemptsPerId || messages[i].id.empty())
        throw NatsError("JetStream acknowledges a message for " + messages[i].subject +
                        " without storing it");
      // An event's id starts with a number, which this leaves as it is.
      if (attempt % kAttemptsPerId == 0) messages[i].id.insert(0, "0");
      again.push_back(messages[i]);
    }
    std::this_thread::sleep_for(kPause);
    const std::vector<std::uint64_t> stored = Publish(again);
    auto next = stored.begin();
    for (std::uint64_t& sequence : sequences) sequence = sequence == 0 ? *next++ : sequence;
  }
  return sequences;
}

std::vector<std::uint64_t> JetStream::Publish(const std::vector<NatsMessage>& messages) {
  std::vector<std::uint64_t> sequences;
  for (const std::optional<NatsMessage>& answer : requester_.Ask(messages, patience_)) {
    const std::string& subject = messages[sequences.size()].subject;
    if (!answer) throw Silence(subject);
    const Document receipt(answer->data);
    sequences.push_back(receipt.Checked("to store " + subject).At<std::uint64_t>("/seq"));
    if (receipt.At<std::string_view>("/stream").empty())
      throw NatsError("something other than JetStream answers for " + subject);
  }
  return sequences;
}

std::vector<NatsMessage> JetStream::Read(const Stream& stream, std::uint64_t first,
                                         std::size_t count) {
  std::vector<NatsMessage> questions;
  for (std::size_t i = 0; i < count; ++i) {
    questions.push_back(ApiCall("DIRECT.GET", stream, fmt::format("{{\"seq\":{}}}", first + i)));
  }
  std::vector<NatsMessage> run;
  for (std::optional<NatsMessage>& answer : requester_.Ask(questions, patience_)) {
    if (!answer && run.empty()) throw Silence(stream.name());
    if (!answer || !answer->status.empty()) break;
    run.push_back(*std::move(answer));
  }
  return run;
}

bool JetStream::Lacks(const Stream& stream, std::uint64_t sequence) {
  return Document(Call("STREAM.MSG.GET", stream, fmt::format("{{\"seq\":{}}}", sequence)))
             .At<std::int64_t>("/error/err_code") == kNoSuchMessage;
}

std::optional<NatsMessage> JetStream::Last(const Stream& stream, const std::string& subject) {
  return Get(stream, "{\"last_by_subj\":" + JsonString(subject) + '}');
}

std::optional<NatsMessage> JetStream::Next(const Stream& stream, const std::string& subject,
                                           std::uint64_t first) {
  return Get(stream, fmt::format(R"({{"seq":{},"next_by_subj":{}}})", first, JsonString(subject)));
}

std::optional<NatsMessage> JetStream::Get(const Stream& stream, const std::string& request) {
  std::optional<NatsMessage> answer =
      requester_.Ask({ApiCall("DIRECT.GET", stream, request)}, patience_).front();
  if (!answer) throw Silence(stream.name());
  return answer->status.empty() ? answer : std::nullopt;
}

void JetStream::PurgeBefore(const Stream& stream, std::uint64_t sequence) {
  if (sequence <= 1) return;  // JetStream would take either for "all".
  Document(Call("STREAM.PURGE", stream, fmt::format("{{\"seq\":{}}}", sequence)))
      .Checked("to purge");
}

void JetStream::PurgeSubject(const Stream& stream, const std::string& filter) {
  Document(Call("STREAM.PURGE", stream, "{\"filter\":" + JsonString(filter) + '}'))
      .Checked("to purge");
}

}  // namespace breakwatch
