#pragma once

#include <functional>
#include <string_view>

#include "daemon/engine/engine.h"
#include "daemon/engine/sequencer.h"
#include "daemon/messages/frame_decoder.h"
#include "daemon/server/log.h"
#include "daemon/store/event_log.h"

namespace breakwatch {

// What the daemon does with each message, apart from how it came and on which thread.
class Service {
 public:
  // `publish` gets each event once it is in the log. `answer` may be called later than the request.
  using Publish = std::function<void(const v1::Event&)>;
  using Answer = std::function<void(const std::string& reply)>;

  Service(const Settings& settings, v1::Endpoints endpoints, Publish publish);

  void HandleIngest(std::string_view frame);
  void HandleControl(std::string_view frame, Answer answer);
  void CheckSilence(double now);

  // Classifications are the caller's to run; see Sequencer.
  std::optional<Sequencer::Work> StartClassification() { return sequencer_.Start(); }
  void FinishClassification(v1::Event event);

  // So many classifications are due that no more observations should be read for now.
  bool Congested() const;

  v1::Status Status() const;
  const Engine& engine() const { return engine_; }
  ThrottledLog& warnings() { return warnings_; }

 private:
  class Intake;
  struct Settling {
    std::uint64_t classifications;
    std::function<void()> answer;
  };

  v1::Reply Answered(const v1::Request& request);
  void AnswerSettled();

  v1::Endpoints endpoints_;
  Engine engine_;
  EventLog log_;
  Sequencer sequencer_;
  FrameDecoder decoder_;
  ThrottledLog warnings_;
  std::vector<Output> outputs_;
  std::deque<Settling> settling_;
};

}  // namespace breakwatch
