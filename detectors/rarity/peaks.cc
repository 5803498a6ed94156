#include "detectors/rarity/peaks.h"

#include "detectors/core/elementary.h"
#include "detectors/core/tuning.h"

namespace breakwatch {
namespace {

double Exponential(double x) { return Exp(std::clamp(x, -700.0, 700.0)); }

int Top(int count) { return std::min(count, static_cast<int>(tuning::kPriorPeaks)); }

}  // namespace

// Box and Cox's (1964) transform of a ratio, given as its logarithm.
double Peaks::Excess(double log_ratio) const {
  return (Exponential(power_ * std::min(log_ratio, 50.0)) - 1) / power_;
}

// The excesses over a threshold are taken for exponential. With a gamma prior on their rate, the
// next one is over g with probability (1 + g / their sum)^-(their count).
double Peaks::RarityAbove(int count, double excess, double log_x) const {
  const double g = Excess(std::max(0.0, log_x - logs_[count]));
  return exposure_ / static_cast<float>(count) *
         Exponential((count + tuning::kPriorPeaks) * Log(1 + g / excess));
}

// A tail can be heavier at its top than as a whole, so the more cautious of two fits counts. Far
// beyond the record any fit is a guess, and a heavy one would make anything ordinary. There the
// return period grows with the multiple of the record, whatever the tail.
double Peaks::RarityInTail(double x) const {
  const double log_x = Log(x);
  const int top = Top(InTail());
  double rarity = RarityAbove(InTail(), excess_, log_x);
  if (log_x <= logs_[top]) return rarity;
  rarity = std::min(rarity, RarityAbove(top, top_excess_, log_x));
  const double beyond = Exponential((log_x - LogRecord()) / 2) - 1;
  return std::max(rarity, age_ * (Exponential(std::min(tuning::kRecordRate * beyond, 100.0)) - 1));
}

// One freak must not deafen, so the largest peak counts for only so many times the second.
float Peaks::LogRecord() const {
  return std::min(logs_[0], logs_[1] + static_cast<float>(Log(tuning::kLeastLearnt)));
}

double Peaks::Largest(int rank) const {
  return blocks_ > 0 ? Exponential(logs_[std::min({rank, blocks_ - 1, kKept - 1})]) : 0;
}

void Peaks::EndBlock(double observations, double familiar) {
  constexpr float kFadeEvery = 256;
  const double peak = previous_;
  previous_ = latest_;
  latest_ = 0;
  if (peak <= 0) return;
  exposure_ += static_cast<float>(observations);
  age_ = static_cast<float>(std::min(age_ + observations, tuning::kMemory));
  if (blocks_ < 2 * kKept || peak > threshold_) Learn(peak, familiar);
  if ((unfaded_ += static_cast<float>(observations)) >= kFadeEvery) Fade();
}

void Peaks::Flush(double familiar) {
  const double peak = std::max(latest_, previous_);
  latest_ = std::min(latest_, threshold_);
  previous_ = std::min(previous_, threshold_);
  if (peak > threshold_) Learn(peak, familiar);
}

void Peaks::Excuse() {
  const double record = std::max(threshold_, Exponential(LogRecord()));
  if (heat_ < tuning::kOften - 1 && std::max(latest_, previous_) > record) {
    latest_ = previous_ = record;
    ++heat_;
  }
  Flush();
}

// An incident must not become the norm, so a peak far beyond the record is learnt as a small part
// of itself. Only if such peaks keep coming does the bar climb to meet them.
void Peaks::Learn(double peak, double familiar) {
  double log_peak = Log(peak);
  const double allowed = LogRecord() + tuning::kClimb * heat_;
  if (InTail() > 1 && peak > familiar && log_peak > allowed + Log(tuning::kOrdinaryRecord)) {
    log_peak = std::max(allowed, Log(std::max(familiar, peak / tuning::kLeastLearnt)));
    ++heat_;
  }
  auto entry = static_cast<float>(log_peak);
  for (int i = 0; i < std::min(blocks_ + 1, kKept); ++i) {
    if (i == blocks_ || entry > logs_[i]) std::swap(entry, logs_[i]);
  }
  blocks_ = std::min(blocks_ + 1, 2 * kKept);
  Fit();
}

// In an exponential tail, lowering every peak is the same as having seen fewer observations.
void Peaks::Fade() {
  const double drop = unfaded_ / tuning::kFade;
  heat_ *= static_cast<float>(Exponential(-unfaded_ / tuning::kHeatMemory));
  unfaded_ = 0;
  if (InTail() == 0) return;
  exposure_ *= static_cast<float>(Exponential(-drop * (InTail() + tuning::kPriorPeaks) / excess_));
  Scale(Exponential(-drop));
}

void Peaks::Scale(double factor) {
  const auto shift = static_cast<float>(Log(factor));
  for (float& entry : logs_) entry = std::max(entry + shift, -700.0F);
  Fit();
}

void Peaks::Raise(double least) {
  for (float& entry : logs_) entry = std::max(entry, static_cast<float>(Log(least)));
  Fit();
}

void Peaks::Fit() {
  const int count = InTail();
  if (count == 0) return;
  const auto sum = [&, record = LogRecord()](int peaks, double prior_mean) {
    double total = tuning::kPriorPeaks * prior_mean;
    for (int i = 0; i < peaks; ++i) total += Excess(std::min(logs_[i], record) - logs_[peaks]);
    return static_cast<float>(total);
  };
  excess_ = sum(count, tuning::kPriorExcess);
  // A few spikes above the noise make the whole tail look heavy, though they may be all alike.
  top_excess_ =
      sum(Top(count), std::min(tuning::kPriorExcess, excess_ / (count + tuning::kPriorPeaks)));
  threshold_ = Exponential(logs_[count]);
}

}  // namespace breakwatch
