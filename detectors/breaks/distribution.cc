#include "detectors/breaks/distribution.h"

#include <algorithm>

#include "detectors/core/distributions.h"
#include "detectors/core/errors.h"
#include "detectors/inference/null_distribution.h"
#include "detectors/regression/terms.h"

namespace breakwatch {
namespace {

constexpr std::size_t kFewest = 5;  // On a side, and expected in a bin.

TestResult Begin(std::string name, Values y, const DistributionOptions& options) {
  if (!options.known && options.position == 0) {
    throw std::invalid_argument(name +
                                " needs the date of a break, or a mean and a standard deviation");
  }
  if (options.known && !(options.known->deviation > 0)) {
    throw std::invalid_argument("the standard deviation must be above 0");
  }
  RequireSample(y, 2 * kFewest);
  if (options.position + kFewest > y.size() || (!options.known && options.position < kFewest)) {
    throw InfeasibleError(
        "the break is too near the sample's edge: each side needs 5 observations");
  }
  TestResult result{
      .test = std::move(name), .tail = Tail::kUpper, .observations = static_cast<int>(y.size())};
  if (options.position > 0) result.breaks = {options.position};
  return result;
}

std::vector<double> Sorted(Values x) {
  std::vector<double> sorted(x.begin(), x.end());
  std::sort(sorted.begin(), sorted.end());
  return sorted;
}

double CountUpTo(const std::vector<double>& sorted, double x) {
  return static_cast<double>(std::upper_bound(sorted.begin(), sorted.end(), x) - sorted.begin());
}

double SmirnovStatistic(Values y, const DistributionOptions& options) {
  const std::vector<double> after = Sorted(y.subspan(options.position));
  const double count = CountOf(after);
  double gap = 0;
  if (options.known) {
    for (std::size_t i = 0; i < after.size(); ++i) {
      const double excess = NormalCdf((after[i] - options.known->mean) / options.known->deviation) -
                            static_cast<double>(i) / count;
      gap = std::max({gap, excess, 1 / count - excess});
    }
    return std::sqrt(count) * gap;
  }
  const std::vector<double> before = Sorted(y.first(options.position));
  for (const double x : y) {
    gap = std::max(gap,
                   std::abs(CountUpTo(before, x) / CountOf(before) - CountUpTo(after, x) / count));
  }
  // Equal gaps must compare equal with the simulated ones, however they were summed.
  return std::sqrt(count * CountOf(before) / CountOf(y)) * std::round(gap * 1e12) / 1e12;
}

}  // namespace

TestResult KolmogorovSmirnovTest(Values y, const DistributionOptions& options) {
  constexpr std::size_t kLongestSimulated = 300;
  constexpr int kDraws = 10000;
  TestResult result = Begin("kolmogorov-smirnov", y, options);
  result.statistic = SmirnovStatistic(y, options);
  const std::size_t after = std::min(y.size() - options.position, kLongestSimulated);
  DistributionOptions simulated{.position = std::min(options.position, kLongestSimulated)};
  if (options.known) simulated = {.known = Gaussian()};
  NullDistribution::Cached(KeyOf(result.test, simulated.position, after), kDraws,
                           [&](Random& random) {
                             return SmirnovStatistic(random.Noise(simulated.position + after),
                                                     simulated);
                           })
      ->Judge(result);
  result.Conclude("one distribution", "the values differ from the reference");
  return result;
}

TestResult ChiSquareTest(Values y, const DistributionOptions& options) {
  constexpr std::size_t kMostBins = 10;
  TestResult result = Begin("chi-square", y, options);
  const std::vector<double> after = Sorted(y.subspan(options.position));
  const std::vector<double> all = Sorted(y);
  const std::size_t smaller =
      options.known ? after.size() : std::min(after.size(), options.position);
  const auto bins = static_cast<int>(std::clamp<std::size_t>(smaller / kFewest, 2, kMostBins));

  const double share = CountOf(after) / CountOf(y);
  double degrees = -1;
  double lower = -HUGE_VAL;
  for (int bin = 1; bin <= bins; ++bin) {
    const double probability = static_cast<double>(bin) / bins;
    const double upper = bin == bins     ? HUGE_VAL
                         : options.known ? options.known->mean + options.known->deviation *
                                                                     NormalQuantile(probability)
                                         : SortedQuantile(all, probability);
    const double expected = options.known ? CountOf(after) / bins
                                          : share * (CountUpTo(all, upper) - CountUpTo(all, lower));
    const double observed = CountUpTo(after, upper) - CountUpTo(after, lower);
    lower = upper;
    if (expected == 0) continue;  // Ties have merged this bin with the last.
    // With two samples the other one's cell is off by as much, in the opposite direction.
    result.statistic += Square(observed - expected) / expected / (options.known ? 1 : 1 - share);
    ++degrees;
  }
  if (degrees < 1) throw InfeasibleError("nearly all values are equal, so they fill only one bin");
  result.p_value = ChiSquaredTail(result.statistic, degrees);
  result.critical_values =
      CriticalValuesBy([&](double level) { return ChiSquaredUpperQuantile(level, degrees); });
  result.details = {{"degrees_of_freedom", degrees}};
  result.Conclude("one distribution", "the values differ from the reference");
  return result;
}

TestResult WaldSequentialTest(Values y, const DistributionOptions& options, double shift) {
  constexpr double kMiss = 0.05;
  if (!(std::abs(shift) >= 0.01 && std::abs(shift) <= 100)) {
    throw std::invalid_argument("the shift must be from 0.01 to 100 in size");
  }
  TestResult result = Begin("wald-sequential", y, options);
  Gaussian reference = options.known.value_or(Gaussian());
  if (!options.known) {
    const Values before = y.first(options.position);
    const double sum = SumOfSquares(Detrended(before, TrendTerms(Trend::kConstant, before.size())));
    reference = {Mean(before), std::sqrt(sum / (CountOf(before) - 1))};
  }
  // Wald's bounds: ln((1 - miss) / level) above, and ln(miss / (1 - level)) below.
  const CriticalValues upper =
      CriticalValuesBy([](double level) { return std::log((1 - kMiss) / level); });
  const double lower = std::log(kMiss / (1 - Probability(Level::kFivePercent)));
  result.critical_values = upper;
  double ratio = 0;
  for (std::size_t t = options.position; t < y.size() && ratio > lower && ratio <= upper[0]; ++t) {
    ratio += shift * ((y[t] - reference.mean) / reference.deviation - shift / 2);
    result.statistic = std::max(result.statistic, ratio);
    if (result.details.empty() && (ratio <= lower || ratio > upper[1])) {
      result.details = {{"decided_after", static_cast<double>(t - options.position + 1)}};
    }
  }
  result.Conclude("the reference mean", shift > 0 ? "the mean is higher" : "the mean is lower");
  if (result.details.empty()) result.conclusion += " The sample ended before the test did.";
  return result;
}

}  // namespace breakwatch
