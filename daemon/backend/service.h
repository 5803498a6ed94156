#pragma once

#include <deque>
#include <string_view>

#include "daemon/backend/backend.h"
#include "daemon/messages/frame_decoder.h"
#include "daemon/transport/rights.h"

namespace breakwatch {

// What the daemon does with each message, however it came: it reads it, refuses it, holds it while
// the backend is congested, or passes it on.
class Service {
 public:
  // `backend`, `warnings` and `settings` must outlive this.
  Service(Backend& backend, Post post, ThrottledLog& warnings, const Settings& settings);

  // A frame of observations that nobody waits on. Call it only while not Congested, and flush
  // before anything else runs: frames of one row are gathered, since a run of rows is much cheaper.
  void TakeUnacknowledged(std::string_view frame);
  void FlushUnacknowledged();

  // A frame that holds a Request, as protobuf or JSON.
  void TakeRequest(std::string_view frame, const Rights& rights, Answer answer);

  // These have their turn after all earlier ones, at once or when the congestion ends. `bytes` is
  // the memory that `rows` holds on to.
  void Ingest(Rows rows, std::size_t bytes, const Sender& sender, Answer answer);
  void IngestFrame(std::string frame, const Sender& sender, Answer answer);
  void Handle(const v1::Request& request, Answer answer);

  // Counts and logs a message that cannot be taken, and returns the reply to it.
  v1::Reply Refuse(const std::string& why);

  // Gives held requests their turn, if the backend now allows.
  void Resume();

  bool Congested() const { return !held_.empty() || backend_.Congested(); }
  // So much is held that no more requests should be read.
  bool Full() const;

  void NoteReload();
  void NoteFailedReload(const std::string& why) { own_.set_reload_error(why); }

  // `add` is called on each status before it is sent.
  void set_status_hook(std::function<void(v1::Status&)> add) { add_to_status_ = std::move(add); }
  const v1::Endpoints& endpoints() const { return own_.endpoints(); }
  void set_endpoints(const v1::Endpoints& endpoints) { *own_.mutable_endpoints() = endpoints; }
  // How many messages with observations have been passed on.
  std::uint64_t ingested() const { return ingested_; }
  Backend& backend() { return backend_; }

 private:
  struct Held {
    std::function<void(Answer)> run;
    std::size_t bytes;
    Answer answer;
  };

  void PassOnFrame(std::string_view frame);
  void PassOn(const Rows& rows, const Sender& sender, Answer answer);
  void InTurn(Held held);
  void Dispatch(const v1::Request& request, Answer answer);
  void AskByOtherName(v1::Request request, v1::Reply failure, const Answer& answer);
  void AddWarnings(v1::Reply status, const Answer& answer);
  void Search(const v1::IncidentsRequest& request, Answer answer);

  Backend& backend_;
  const Settings& settings_;
  Post post_;
  ThrottledLog& warnings_;
  FrameDecoder decoder_;
  v1::Status own_;  // The part of a status that the backend does not know.
  std::function<void(v1::Status&)> add_to_status_;
  Rows opened_ = [this](RowSink& sink) { decoder_.Deliver(sink); };
  std::string single_rows_;  // Batches that are joined end to end are a Batch.
  std::uint64_t ingested_ = 0;
  std::deque<Held> held_;
  std::size_t held_bytes_ = 0;
  int searches_ = 0;
};

}  // namespace breakwatch
