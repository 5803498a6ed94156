#include "daemon/client/feeder.h"

#include <thread>

namespace breakwatch {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kBatchRows = 1000;
constexpr auto kAcknowledgementPatience = 60s;
constexpr auto kSettlePatience = 30s;

// Waits shorter than this are run together, and a pause longer than it is not made up for.
constexpr auto kPacingSlack = 10ms;

}  // namespace

Feeder::Feeder(ControlClient& client, double rate, OnRejected on_rejected)
    : client_(client), rate_(rate), on_rejected_(std::move(on_rejected)) {}

void Feeder::Pace() {
  const auto now = Clock::now();
  if (due_ > now + kPacingSlack) {
    Flush();
    std::this_thread::sleep_until(due_);
  }
  due_ = std::max(due_, now - kPacingSlack) +
         std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(1 / rate_));
}

void Feeder::Add(const Observation& observation, std::size_t line) {
  if (rate_ > 0) Pace();
  v1::Observation& row = *request_.mutable_ingest()->add_observations();
  row.set_series(observation.series.data(), observation.series.size());
  if (observation.value) row.set_value(*observation.value);
  if (observation.stamp && observation.stamp->calendar == Calendar::kInstant) {
    row.set_unix_micros(observation.stamp->ticks);
  } else if (observation.stamp) {
    row.set_time(FormatStamp(*observation.stamp));
  }
  lines_.push_back(line);
  if (lines_.size() == kBatchRows) Flush();
}

void Feeder::Flush() {
  if (lines_.empty()) return;
  const v1::Reply reply = client_.Ask(std::exchange(request_, {}), kAcknowledgementPatience);
  const v1::Acknowledgement& batch = reply.acknowledgement();
  total_.set_accepted(total_.accepted() + batch.accepted());
  total_.set_missing(total_.missing() + batch.missing());
  total_.set_duplicates(total_.duplicates() + batch.duplicates());
  total_.set_late(total_.late() + batch.late());
  total_.set_rejected(total_.rejected() + batch.rejected());
  for (const v1::Rejection& rejection : batch.rejections()) {
    on_rejected_(lines_.at(rejection.row()), rejection.reason());
  }
  lines_.clear();
}

bool Feeder::Settle() {
  Flush();
  v1::Request request;
  request.mutable_settle();
  try {
    client_.Ask(request, kSettlePatience);
    return true;
  } catch (const NoAnswerError&) {
    return false;
  }
}

}  // namespace breakwatch
