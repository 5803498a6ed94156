#include "detectors/unit_root/explosive.h"

#include <algorithm>

#include "detectors/core/errors.h"
#include "detectors/core/random.h"
#include "detectors/core/vectorised.h"
#include "detectors/regression/terms.h"

namespace breakwatch {
namespace {

constexpr std::size_t kShortestSample = 20;
constexpr std::size_t kLongestSimulated = 1000;
constexpr double kExact = 1e-12;     // Of a sum of squares, what is left by rounding.
constexpr double kNoRatio = -1e100;  // For a window that is flat or fits exactly.

// t |t| orders windows as t does, and needs no root. The sums are those of the level x and the step
// d, with the other regressors projected out; `whole` is that of d before.
double SignedSquare(double xx, double xd, double dd, double whole, double degrees) {
  const double unexplained = xx * dd - xd * xd;
  const double square = xd * std::abs(xd) * degrees / unexplained;
  return ((xx > 0) & (unexplained > kExact * xx * whole)) != 0 ? square : kNoRatio;
}

// The Dickey-Fuller regressions of all windows that end at the latest row, side by side. Each keeps
// the cross products of its lags, level and step, centred by Welford's rule, so a row costs the
// same for every window, and a high level costs no digits.
class Windows {
 public:
  Windows(std::size_t count, int lags)
      : size_(lags + 2),
        means_(size_, std::vector<double>(count)),
        gaps_(means_),
        products_(size_ * size_, means_[0]),
        swept_(products_),
        rows_(count),
        ratios_(count) {}

  // Adds a row to the first `open` windows, and returns the largest t |t| of the first `ripe`.
  double Add(Values row, std::size_t open, std::size_t ripe) {
    size_ == 2 ? AddPlain(row[0], row[1], open) : AddWithLags(row, open);
    return Vectorised([=, ratios = ratios_.data()] {
      Lanes best;
      best.fill(kNoRatio);
      std::size_t i = 0;
      for (; i + kLanes <= ripe; i += kLanes) {
        BREAKWATCH_LANE_LOOP
        for (std::size_t j = 0; j < kLanes; ++j)
          best[j] = ratios[i + j] > best[j] ? ratios[i + j] : best[j];
      }
      for (; i < ripe; ++i) best[0] = std::max(best[0], ratios[i]);
      return Collapse(best, [](double a, double b) { return a > b ? a : b; });
    });
  }

 private:
  // The usual case, in one pass.
  void AddPlain(double level, double step, std::size_t open) {
    ForEach(0, open,
            [=, n = rows_.data(), x = means_[0].data(), d = means_[1].data(),
             xx = products_[0].data(), xd = products_[1].data(), dd = products_[3].data(),
             ratios = ratios_.data()](std::size_t i) {
              const double share = 1 / ++n[i];
              const double dx = level - x[i];
              const double dy = step - d[i];
              x[i] += share * dx;
              d[i] += share * dy;
              xx[i] += (1 - share) * dx * dx;
              xd[i] += (1 - share) * dx * dy;
              dd[i] += (1 - share) * dy * dy;
              ratios[i] = SignedSquare(xx[i], xd[i], dd[i], dd[i], n[i] - 2);
            });
  }

  void AddWithLags(Values row, std::size_t open) {
    double* n = rows_.data();
    const auto swept = [&](std::size_t j, std::size_t k) { return swept_[j * size_ + k].data(); };
    ForEach(0, open, [=](std::size_t i) { ++n[i]; });
    for (std::size_t k = 0; k < size_; ++k) {
      ForEach(0, open,
              [=, value = row[k], mean = means_[k].data(), gap = gaps_[k].data()](std::size_t i) {
                gap[i] = value - mean[i];
                mean[i] += gap[i] / n[i];
              });
      for (std::size_t j = 0; j <= k; ++j) {
        ForEach(0, open,
                [value = row[k], mean = means_[k].data(), gap = gaps_[j].data(), copy = swept(j, k),
                 sum = products_[j * size_ + k].data()](std::size_t i) {
                  copy[i] = sum[i] += gap[i] * (value - mean[i]);
                });
      }
    }
    const std::size_t x = size_ - 2;
    for (std::size_t lag = 0; lag < x; ++lag) {
      for (std::size_t j = lag + 1; j < size_; ++j) {
        for (std::size_t k = j; k < size_; ++k) {
          ForEach(0, open,
                  [sum = swept(j, k), a = swept(lag, j), b = swept(lag, k),
                   pivot = swept(lag, lag)](std::size_t i) { sum[i] -= a[i] * b[i] / pivot[i]; });
        }
      }
    }
    ForEach(0, open,
            [=, xx = swept(x, x), xd = swept(x, x + 1), dd = swept(x + 1, x + 1),
             whole = products_.back().data(), spent = CountOf(row),
             ratios = ratios_.data()](std::size_t i) {
              ratios[i] = SignedSquare(xx[i], xd[i], dd[i], whole[i], n[i] - spent);
            });
  }

  std::size_t size_;
  Columns means_;
  Columns gaps_;
  Columns products_;  // The upper triangle, row by row.
  Columns swept_;
  std::vector<double> rows_;
  std::vector<double> ratios_;
};

// For each position, the largest t-ratio of the windows of `shortest` rows or more that end there.
std::vector<double> BackwardRatios(Values y, std::size_t shortest,
                                   const ExplosiveOptions& options) {
  const std::size_t count = options.starts == WindowStarts::kAny ? y.size() : 1;
  const auto lags = static_cast<std::size_t>(options.lags);
  Windows windows(count, options.lags);
  std::vector<double> ratios(y.size(), kNoRatio);
  std::vector<double> row(lags + 2);
  for (std::size_t t = lags + 1; t < y.size(); ++t) {
    for (std::size_t j = 0; j < lags; ++j) row[j] = y[t - j - 1] - y[t - j - 2];
    row[lags] = y[t - 1];
    row[lags + 1] = y[t] - y[t - 1];
    const std::size_t rows = t - lags;
    const double square = windows.Add(row, std::min(rows, count),
                                      rows < shortest ? 0 : std::min(rows - shortest + 1, count));
    if (square > kNoRatio) ratios[t] = std::copysign(std::sqrt(std::abs(square)), square);
  }
  return ratios;
}

std::vector<Interval> Episodes(Values ratios, Values critical, std::size_t block) {
  const auto above = [&](std::size_t t) {
    const double bar = critical[std::min((t + block - 1) / block, critical.size() - 1)];
    return bar > kNoRatio && ratios[t] > bar;
  };
  const std::size_t peak = std::ranges::max_element(ratios) - ratios.begin();
  std::vector<Interval> episodes;
  for (std::size_t t = 0; t < ratios.size(); ++t) {
    if (!above(t)) continue;
    const std::size_t first = t;
    while (t + 1 < ratios.size() && above(t + 1)) ++t;
    if (static_cast<double>(t - first + 1) >= std::log(CountOf(ratios)) ||
        (first <= peak && peak <= t))
      episodes.push_back({first, t});
  }
  return episodes;
}

}  // namespace

TestResult ExplosiveTest(Values y, const ExplosiveOptions& options) {
  if (options.window && !(*options.window > 0 && *options.window < 1))
    throw std::invalid_argument("the window must be a share of the sample, between 0 and 1");
  if (options.draws < 99 || options.draws > 20000)
    throw std::invalid_argument("the draws must be from 99 to 20000");
  if (options.lags < 0 || options.lags > 30)
    throw std::invalid_argument("the lags must be from 0 to 30");
  RequireSample(y, kShortestSample);
  const auto shortest = static_cast<std::size_t>(
      options.window.value_or(0.01 + 1.8 / std::sqrt(CountOf(y))) * CountOf(y) + 1e-9);
  // A long series is simulated in blocks of steps, each with the variance of all that it holds.
  const std::size_t block = 1 + (y.size() - 1) / kLongestSimulated;
  ExplosiveOptions simulated = options;
  simulated.lags /= static_cast<int>(block);
  if (shortest / block < simulated.lags + 4U || shortest + options.lags >= y.size()) {
    throw InfeasibleError("a window of " + std::to_string(shortest) +
                          " rows does not suit this sample and these lags");
  }
  std::vector<double> steps = Differences(y);
  const double drift = Mean(steps);
  for (double& step : steps) step -= drift;
  const double scale = LargestMagnitude(steps);
  if (scale <= 4 * RoundingNoise(LargestMagnitude(y)))
    throw InfeasibleError("the series is an exact line");
  std::vector<double> scaled(y.begin(), y.end());
  for (double& value : scaled) value = (value - y[0]) / scale;
  const std::vector<double> ratios = BackwardRatios(scaled, shortest, options);
  TestResult result{
      .test = options.starts == WindowStarts::kAny ? "gsadf" : "sadf",
      .statistic = std::ranges::max(ratios),
      .tail = Tail::kUpper,
      .lags = options.lags,
      .observations = static_cast<int>(y.size()) - 1 - options.lags,
      .details = {{"window", static_cast<double>(shortest)}, {"draws", options.draws}}};
  if (result.statistic == kNoRatio) throw InfeasibleError("every window is flat or fits exactly");

  std::vector<double> variances(steps.size() / block);
  for (std::size_t t = 0; t < variances.size() * block; ++t)
    variances[t / block] += Square(steps[t] / scale);
  const bool wild = options.bootstrap == Bootstrap::kWild;
  const double rise = drift / scale * static_cast<double>(block);
  Columns by_date(variances.size() + 1);
  std::vector<double> walk(by_date.size());
  Random random(1);
  std::vector<double> peaks;
  for (int draw = 0; draw < options.draws; ++draw) {
    for (std::size_t t = 0; t < variances.size(); ++t) {
      // A random sign keeps a single step's size; a Gaussian multiplier would fatten the tails.
      const double shock =
          wild && block == 1 ? std::copysign(1, random.Uniform() - 0.5) : random.Normal();
      walk[t + 1] = walk[t] + (wild ? rise + std::sqrt(variances[t]) * shock : shock);
    }
    const std::vector<double> own = BackwardRatios(walk, shortest / block, simulated);
    for (std::size_t t = 0; t < own.size(); ++t) by_date[t].push_back(own[t]);
    peaks.push_back(std::ranges::max(own));
  }
  result.critical_values =
      CriticalValuesBy([&](double level) { return Quantile(peaks, 1 - level); });
  const auto beyond = std::ranges::count_if(peaks, [&](double p) { return p >= result.statistic; });
  result.p_value = static_cast<double>(beyond + 1) / (options.draws + 1);
  result.Conclude("a unit root throughout", "the series was explosive for some of the time");
  if (!result.Rejects(Level::kFivePercent)) return result;

  std::vector<double> critical;
  for (auto& draws : by_date) critical.push_back(QuantileInPlace(draws, 0.95));
  result.episodes = Episodes(ratios, critical, block);
  for (const Interval& episode : result.episodes) result.breaks.push_back(episode.first);
  return result;
}

}  // namespace breakwatch
