#pragma once

#include "daemon/cluster/nats.h"

namespace breakwatch {

// A stream and the subjects that it takes are named alike: NAME_events takes NAME.events.>.
struct Stream {
  std::string subject;

  std::string name() const;
};

struct StreamLimits {
  std::int64_t messages = -1;
  std::int64_t bytes = -1;  // A full stream refuses more, and drops nothing.
  std::int64_t messages_per_subject = -1;
  std::chrono::seconds age{0};
  std::chrono::seconds id_window{0};
};

struct StreamState {
  std::uint64_t first = 0;
  std::uint64_t last = 0;
  std::string created;
  std::string description;
  std::vector<std::string> subjects;
};

// The few calls of JetStream's API that the cluster needs. Messages are read by their sequence
// numbers, so no reader leaves state on a server, and any replica can serve it.
//
// libnats' own js_* calls are not used. In Debian's 3.4, js_DirectGetMsg and js_GetStreamInfo each
// wait for their answer, so a run of messages, or the states of all partitions, would cost a round
// trip apiece. Once those requests are made here, the other calls are a few lines each.
//
// For one thread at a time. All methods throw NatsError.
class JetStream {
 public:
  explicit JetStream(const Nats& nats, std::chrono::milliseconds patience = std::chrono::seconds(2))
      : requester_(nats), patience_(patience) {}

  // Makes the stream if there is none; one that exists stays as it is.
  StreamState Ensure(const Stream& stream, const StreamLimits& limits, int replicas,
                     const std::string& description);

  void SetDescription(const Stream& stream, const std::string& description);
  bool Exists(const Stream& stream);

  // The state lists the subjects that match `filter`, if that is given.
  StreamState State(const Stream& stream, const std::string& filter = "");
  std::vector<std::optional<StreamState>> States(const std::vector<Stream>& streams);

  // Sends all at once, and returns where each was stored. If it throws, any may have been stored.
  std::vector<std::uint64_t> Store(std::vector<NatsMessage> messages);

  // The run of up to `count` messages from `first` that a replica has now.
  std::vector<NatsMessage> Read(const Stream& stream, std::uint64_t first, std::size_t count);
  // Whether the leader says that this message is not there. If a later one is, it was deleted.
  bool Lacks(const Stream& stream, std::uint64_t sequence);
  std::optional<NatsMessage> Last(const Stream& stream, const std::string& subject);

  // The first message on `subject` from the sequence number `first` on.
  std::optional<NatsMessage> Next(const Stream& stream, const std::string& subject,
                                  std::uint64_t first);

  void PurgeBefore(const Stream& stream, std::uint64_t sequence);
  void PurgeSubject(const Stream& stream, const std::string& filter);

  Requester& requester() { return requester_; }

 private:
  NatsError Silence(const std::string& what) const;
  std::vector<std::uint64_t> Publish(const std::vector<NatsMessage>& messages);
  std::string Call(const std::string& verb, const Stream& stream, std::string body);

  std::optional<NatsMessage> Get(const Stream& stream, const std::string& request);

  Requester requester_;
  std::chrono::milliseconds patience_;
};

}  // namespace breakwatch
