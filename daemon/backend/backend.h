#pragma once

#include <functional>
#include <optional>
#include <string>

#include "breakwatch/v1/control.pb.h"
#include "config/settings.h"
#include "daemon/messages/row_sink.h"
#include "daemon/runtime/log.h"

namespace breakwatch {

// Gets a request's one reply, perhaps later.
using Answer = std::function<void(v1::Reply)>;

// Hands a message's rows to a sink before it returns.
using Rows = std::function<void(RowSink&)>;

// See Request in control.proto.
struct Sender {
  std::string producer;
  std::uint64_t batch = 0;
  bool more = false;
  bool learn = false;
};

inline Sender SenderOf(const v1::Request& request) {
  return {request.producer(), request.id(), request.more(), request.learn()};
}

// From any thread: runs the task on the server's, and then reads whatever was held back.
using Post = std::function<void(std::function<void()>)>;

// What a backend needs of the server around it.
struct ServerHooks {
  Post post;
  // Gets each event, in the order of seq, once it can no longer be lost. It must not call back.
  std::function<void(const v1::Event&)> publish;
  ThrottledLog& warnings;
};

// Where observations go and events come from: this process, or a cluster. All methods are for the
// server's thread.
class Backend {
 public:
  virtual ~Backend() = default;

  // `answer` may be empty. It gets an acknowledgement only once the rows can no longer be lost.
  virtual void Ingest(const Rows& rows, const Sender& sender, Answer answer) = 0;

  // Any request but `ingest`. Of `incidents` it gives only the open ones.
  virtual void Handle(const v1::Request& request, Answer answer) = 0;

  // Counts a message that could not be read.
  virtual void CountRejected() = 0;

  // Whether to hold back observations for now; and why they cannot be taken at all, if so.
  virtual bool Congested() const = 0;
  virtual std::optional<std::string> Fault() const = 0;

  // Call about twenty times a second.
  virtual void Tick() = 0;

  // Whole or not at all: throws std::runtime_error having changed no setting.
  virtual void Reconfigure(const Settings& settings) = 0;

  // Nothing while another node runs the sinks and the sources. When it changes, they must start
  // from their bookmarks.
  virtual std::optional<std::uint64_t> SinkTerm() const = 0;

  // Where a sink that has no bookmark starts.
  virtual std::uint64_t seq_when_configured() const = 0;

  // How far a named sink or source has come, in its own terms, kept across restarts.
  virtual std::optional<std::string> Bookmark(const std::string& name) = 0;
  virtual void SetBookmark(const std::string& name, const std::string& bookmark) = 0;

  virtual std::uint64_t last_seq() const = 0;
  virtual std::string log_id() const = 0;

  // To stop: call Finish until it returns true, which is when no event is still due; then Close.
  // Close throws std::runtime_error if the state cannot be stored.
  virtual bool Finish() = 0;
  virtual void Close() = 0;
};

// `retry` says that the same request may succeed later.
inline v1::Reply ErrorReply(const std::string& why, bool retry = false) {
  v1::Reply reply;
  reply.set_error(why);
  if (retry) reply.set_retry(true);
  return reply;
}

// For a request that has been taken in, but could not be stored as yet.
inline v1::Reply Undecided(const std::string& why) {
  return ErrorReply(
      why + "; it may yet be stored, so a retry of values without times needs `producer` and `id`",
      true);
}

}  // namespace breakwatch
