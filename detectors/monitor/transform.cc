#include "detectors/monitor/transform.h"

#include <array>

#include "detectors/core/scratch.h"
#include "detectors/core/vectorised.h"

namespace breakwatch {

std::optional<double> Transformer::Apply(const History::Entry& now, const History& history,
                                         std::int64_t index, const Spacing& spacing) const {
  if (ByStamps(transform)) {
    return GrowthOf(transform, now,
                    {[&](std::int64_t i) { return history[i]; }, history.first(), index, unit});
  }
  const auto longest = static_cast<std::int64_t>(std::ceil(hold));
  const History::Entry last = history[index - 1];
  std::int64_t from = index - 1;  // Where its value first showed, if that is not too long ago.
  while (from > history.first() && index - from < longest && history[from - 1].value == last.value)
    --from;
  // A repeat is news only once a refresh is overdue.
  if (now.value == last.value && index - from < longest) return std::nullopt;
  if (!NeedsPrevious()) return Apply(now, last, 1);
  // A counter that goes on where it was has shown a wrong value, and was not reset.
  if (from > history.first() && Resets(last, history[from - 1]) &&
      now.value >= history[from - 1].value) {
    const History::Entry sound = history[from - 1];
    return Apply(now, sound, spacing.Steps(sound.stamp, now.stamp));
  }
  if (from == history.first() && hold > 1) return std::nullopt;
  const History::Entry before = history[from];
  const std::optional<double> value = Apply(now, before, spacing.Steps(before.stamp, now.stamp));
  // The refreshes are evenly spaced, whatever the number of observations that fell between them.
  const auto run = static_cast<double>(index - from);
  return value && std::abs(run - hold) < 1 ? std::optional(*value * run / hold) : value;
}

void Transformer::Learn(const History& history, std::int64_t end) {
  constexpr std::int64_t kEntriesPerDip = 100;
  std::int64_t dips = 0;
  for (std::int64_t i = history.first() + 1; i < end && NeedsPrevious(); ++i) {
    if (history[i].value < history[i - 1].value && !Collapsed(history[i], history[i - 1])) ++dips;
  }
  counter = dips * kEntriesPerDip <= end - history.first();
}

// Runs of a held value have one length, or two that are neighbours. Those of chance repeats have
// many, and go back to values that they have had.
void Transformer::LearnHold(const History& history, std::int64_t end) {
  if (ByStamps(transform)) return;  // A price that stands still has a growth rate too.
  constexpr double kFewestRuns = 5;
  constexpr double kLeastShare = 0.95;
  constexpr double kShortestHold = 1.25;
  Scratch values(static_cast<std::size_t>(end - history.first()));
  history.CopyValues(history.first(), values);
  std::array<double, kLongestHold + 1> runs{};  // By their length.
  double count = 0;
  double returns = 0;
  for (std::size_t i = 1, start = 0; i < values.size(); ++i) {
    if (values[i] == values[i - 1]) continue;
    if (start > 0) {
      ++runs[i - start <= kLongestHold ? i - start : 0];
      ++count;
      returns += values[i] == values[start - 1] ? 1 : 0;
    }
    start = i;
  }
  // A series that has stalled says nothing against what was known.
  // Nor may one that is being watched already be left with too few values for a model.
  const bool starting = hold > 1 || values.size() <= kLongestHold;
  if (count < (starting ? 3 : 3 * kFewestRuns)) return;
  std::size_t best = 1;
  for (std::size_t length = 2; length < kLongestHold; ++length) {
    if (runs[length] + runs[length + 1] > runs[best] + runs[best + 1]) best = length;
  }
  const double even = runs[best] + runs[best + 1];
  double mean = static_cast<double>(best) + runs[best + 1] / std::max(even, 1.0);
  if (std::abs(mean - std::round(mean)) < 1 - kLeastShare) mean = std::round(mean);
  // Chance repeats pass for a hold under 2 in a short sample.
  const bool enough = mean >= 2 || count >= 20 * kFewestRuns;
  const bool held = mean >= kShortestHold && enough && even >= kLeastShare * count &&
                    returns <= (1 - kLeastShare) * count;
  hold = held ? mean : 1;
}

// What enters a sliding window leaves it a window later. So the steps have an autocorrelation of
// -1/2 at that lag alone, and their signs one of -1/3.
void Transformer::LearnWindow(const History& history, std::int64_t end, const Spacing& spacing) {
  constexpr double kLeastAutocorrelation = 0.22;
  constexpr double kLeastScore = 4;
  Scratch signs;
  signs.reserve(static_cast<std::size_t>(end - history.first()));
  std::optional<double> last;
  for (std::int64_t i = history.first() + 1; i < end && hold == 1; ++i) {
    const std::optional<double> value =
        NeedsPrevious() ? Apply(history[i], history, i, spacing) : history[i].value;
    signs.push_back(!value || !last || *value == *last ? 0 : std::copysign(1.0, *value - *last));
    last = value;
  }
  const double total = SumOfSquares(signs);
  const auto autocorrelation = [&](std::size_t lag) {
    return SumOver(lag, signs.size(),
                   [lag, sign = signs.data()](std::size_t i) { return sign[i] * sign[i - lag]; }) /
           total;
  };
  window = 1;
  const double least = std::max(kLeastAutocorrelation, kLeastScore / std::sqrt(total + 1));
  if (total == 0 || std::abs(autocorrelation(1)) > least) return;
  for (std::size_t lag = 2; lag <= kLongestWindow && 4 * lag < signs.size(); ++lag) {
    if (autocorrelation(lag) > -least) continue;
    // A cycle's would be as low at the next lags, and come back at twice the lag.
    const double beside =
        (autocorrelation(lag - 1) + autocorrelation(lag + 1) + autocorrelation(lag + 2)) / 3;
    if (beside > autocorrelation(lag) / 3 && autocorrelation(2 * lag) < least)
      window = static_cast<int>(lag);
    return;
  }
}

}  // namespace breakwatch
