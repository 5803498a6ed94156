#include "daemon/client/feeder.h"

#include <fmt/format.h>

#include <thread>

#include "base/text.h"
#include "daemon/engine/fate.h"
#include "daemon/runtime/random_id.h"

namespace breakwatch {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kLargestBatch = 1 << 20;
constexpr auto kSettlePatience = 30s;
constexpr auto kRetryAfter = 1s;

// Waits shorter than this are run together, and a pause longer than it is not made up for.
constexpr auto kPacingSlack = 10ms;

}  // namespace

Feeder::Feeder(ControlClient& client, Options options)
    : client_(client),
      options_(std::move(options)),
      producer_("feed-" + RandomId()),
      largest_batch_(std::min<std::size_t>(kLargestBatch, client.Status().message_size() / 2)) {}

void Feeder::Pace() {
  const auto now = Clock::now();
  if (due_ > now + kPacingSlack) {
    Send(due_ < now + kRetryAfter);
    std::this_thread::sleep_until(due_);
  }
  due_ = std::max(due_, now - kPacingSlack) + std::chrono::duration_cast<Clock::duration>(
                                                  std::chrono::duration<double>(1 / options_.rate));
}

void Feeder::Add(const Observation& observation, std::size_t line) {
  if (options_.rate > 0) Pace();
  if (batch_.most_bytes() + observation.series.size() > largest_batch_) Send(true);
  batch_.Add(observation);
  lines_.push_back(line);
}

v1::Reply Feeder::AwaitAcknowledgement() {
  const Clock::time_point start = Clock::now();
  const auto out_of_patience = [&] {
    return std::chrono::duration<double>(Clock::now() - start).count() >= options_.patience;
  };
  for (bool told = false;;) {
    std::string trouble;
    try {
      v1::Reply reply = client_.Await(kRetryAfter);
      if (told) options_.on_news("the daemon is taking observations again");
      return reply;
    } catch (const NoAnswerError&) {
      if (out_of_patience()) {
        throw NoAnswerError("the daemon has not answered for " + FormatDuration(options_.patience));
      }
      if (!client_.cut_off()) continue;
      trouble = "the daemon has gone away";
    } catch (const TryAgainError& error) {
      if (!options_.outlast_faults || out_of_patience()) throw;
      trouble = error.what();
      std::this_thread::sleep_for(kRetryAfter);
      client_.Repeat();
    }
    if (options_.told_to_stop()) {
      const std::string left =
          lines_.empty()
              ? ""
              : fmt::format("; the rows from line {} on are not acknowledged", lines_.front());
      throw std::runtime_error(fmt::format("{}, and this was told to stop{}", trouble, left));
    }
    if (!std::exchange(told, true)) options_.on_news(trouble + "; still trying");
  }
}

void Feeder::Send(bool more) {
  if (lines_.empty() && (more || !promised_more_)) return;
  v1::Request request;
  request.set_producer(producer_);
  request.set_more(promised_more_ = more);
  request.set_learn(options_.learn);
  *request.mutable_ingest() = batch_.Take();
  client_.Begin(std::move(request));
  const v1::Acknowledgement batch = AwaitAcknowledgement().acknowledgement();
  CountersOf(batch).AddTo(total_);
  if (!total_.log_id().empty() && total_.log_id() != batch.log_id()) {
    lost_state_ = true;
    options_.on_news("the daemon has restarted without its state, and lost what was sent before");
  }
  total_.set_log_id(batch.log_id());
  for (const v1::Rejection& rejection : batch.rejections()) {
    options_.on_rejected(lines_.at(rejection.row()), rejection.reason());
  }
  lines_.clear();
}

bool Feeder::AwaitSettled() {
  for (const auto deadline = Clock::now() + kSettlePatience; Clock::now() < deadline;) {
    try {
      client_.Await(kRetryAfter);
      return true;
    } catch (const NoAnswerError&) {
      if (client_.cut_off() && options_.told_to_stop()) return false;
    }
  }
  return false;
}

bool Feeder::Settle() {
  Flush();
  v1::Request request;
  request.mutable_settle();
  client_.Begin(std::move(request));
  try {
    if (!AwaitSettled()) return false;
    promised_more_ = true;
    Flush();  // An empty batch shows whether this is still the same log.
    return true;
  } catch (const NoAnswerError&) {
    return false;
  } catch (const TryAgainError&) {
    return false;
  }
}

}  // namespace breakwatch
