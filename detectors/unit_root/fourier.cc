#include "detectors/unit_root/fourier.h"

#include "detectors/core/errors.h"
#include "detectors/inference/simulation.h"

namespace breakwatch {
namespace {

constexpr int kHighestFrequency = 5;

// The terms for each frequency that is tried, at one length.
struct Waves {
  Waves(const FourierOptions& options, std::size_t length)
      : trend(TrendTerms(options.trend, length)) {
    for (int k = options.frequency.value_or(1); k <= options.frequency.value_or(kHighestFrequency);
         ++k) {
      terms.emplace_back(k, Joined(trend, FourierTerms(k, length)));
    }
  }

  TestResult Statistic(Values y, const LagChoice& choice) const {
    const DickeyFuller plain(y, trend);
    const auto best_at = [&](int lags) {
      std::pair<double, std::size_t> best{HUGE_VAL, 0};
      for (std::size_t i = 0; i < terms.size(); ++i) {
        best =
            std::min(best, {DickeyFuller(y, terms[i].second).Fit(lags).residual_sum_of_squares, i});
      }
      return best.second;
    };
    const auto& [frequency, columns] = terms[best_at(plain.ChooseLags(choice))];
    const DickeyFuller regression(y, columns);
    const int lags = regression.ChooseLags(choice);
    const LeastSquaresFit fit = regression.Fit(lags);
    const double saving = plain.Fit(lags).residual_sum_of_squares - fit.residual_sum_of_squares;
    return {.test = "fourier-df",
            .statistic = fit.TRatio(0),
            .lags = lags,
            .observations = static_cast<int>(fit.residuals.size()),
            .details = {{"frequency", frequency}, {"wave_f", saving / 2 / fit.Variance()}}};
  }

  Columns trend;
  std::vector<std::pair<int, Columns>> terms;
};

}  // namespace

TestResult FourierDfTest(Values y, const FourierOptions& options) {
  if (options.trend == Trend::kNone)
    throw std::invalid_argument("a Fourier trend needs a constant");
  if (options.frequency && (*options.frequency < 1 || *options.frequency > kHighestFrequency)) {
    throw std::invalid_argument("the frequency must be from 1 to 5");
  }
  RequireSample(y, 2 * kShortestTested);
  TestResult result = Waves(options, y.size()).Statistic(y, options.lags);
  TestResult wave{.test = "wave",
                  .statistic = result.Detail("wave_f"),
                  .tail = Tail::kUpper,
                  .lags = result.lags,
                  .observations = result.observations};
  const Waves waves(options, SimulatedLength(y.size(), kDearDraws));
  const std::string key = KeyOf("", options.trend, options.frequency.value_or(0));
  JudgeOnWalks(result, y.size(), key, 2 * kDearDraws, [&](Values walk, int lags) {
    return waves.Statistic(walk, {.fixed = lags}).statistic;
  });
  JudgeOnWalks(wave, y.size(), key, kDearDraws, [&](Values walk, int lags) {
    return waves.Statistic(walk, {.fixed = lags}).Detail("wave_f");
  });
  wave.Conclude("a linear trend", "the wave is needed");
  result.Conclude("a unit root", "the series is stationary around a smooth trend");
  if (!wave.Rejects(Level::kTenPercent))
    result.conclusion += " The wave is not needed, so adf has more power.";
  result.parts = {wave};
  return result;
}

}  // namespace breakwatch
