#include "detectors/trend/harvey_leybourne_xiao.h"

#include <algorithm>

#include "detectors/inference/simulation.h"
#include "detectors/unit_root/dickey_fuller.h"

namespace breakwatch {
namespace {

Columns Terms(Trend trend, int frequencies, std::size_t length) {
  Columns terms = TrendTerms(trend, length);
  for (int k = 1; k <= frequencies; ++k) terms = Joined(terms, FourierTerms(k, length));
  return terms;
}

// `fewer` against `more` frequencies, on samples of one length.
class Comparison {
 public:
  Comparison(Trend trend, int fewer, int more, std::size_t length)
      : terms_(OrthonormalBasis(Terms(trend, more, length))),
        few_(Cumulated(Terms(trend, fewer, length))),
        many_(Cumulated(Terms(trend, more, length))) {}

  // W/T, from the regressions of partial sums.
  double Wald(Values y) const {
    std::vector<double> rest = PartialSums(y);
    ProjectOut(few_, rest);
    const double restricted = SumOfSquares(rest);
    ProjectOut(many_, rest);
    return restricted / SumOfSquares(rest) - 1;
  }

  TestResult Root(Values y) const {
    return RootStatistic("", {Detrended(y, terms_), {}}, {.rule = LagRule::kModifiedAic});
  }

 private:
  static Columns Cumulated(Columns terms) {
    for (auto& term : terms) term = PartialSums(term);
    return OrthonormalBasis(terms);
  }

  Columns terms_;
  Columns few_;
  Columns many_;
};

// MW = (W/T) exp(-b / |DF|). The critical value is that of W/T on white noise, and b is what gives
// a random walk the same chance of exceeding it.
TestResult Compare(Values y, Trend trend, int fewer, int more) {
  const Comparison actual(trend, fewer, more, y.size());
  const TestResult root = actual.Root(y);
  const std::size_t length = SimulatedLength(y.size(), kDearDraws);
  const Comparison simulated(trend, fewer, more, length);
  const std::string key = KeyOf("hlx", trend, fewer, more, length);
  const CriticalValues stationary = NullDistribution::Cached(key, kCheapDraws, [&](Random& random) {
                                      return simulated.Wald(random.Noise(length));
                                    })->Critical(Tail::kUpper);
  CriticalValues b{};
  for (std::size_t i = 0; i < b.size(); ++i) {
    b[i] = NullDistribution::Cached(KeyOf(key, i), kDearDraws, [&](Random& random) {
             const std::vector<double> walk = random.Walk(length);
             return std::abs(simulated.Root(walk).statistic) *
                    std::log(simulated.Wald(walk) / stationary[i]);
           })->Critical(Tail::kUpper)[i];
  }

  const double strength = std::max(std::abs(root.statistic), 0.1);  // Keeps the factors finite.
  CriticalValues critical{};
  for (std::size_t i = 0; i < b.size(); ++i)
    critical[i] = stationary[i] * std::exp((b[i] - b[1]) / strength);
  TestResult result{
      .test = std::to_string(fewer) + " against " + std::to_string(more) + " frequencies",
      .statistic = actual.Wald(y) * std::exp(-b[1] / strength),
      .tail = Tail::kUpper,
      .critical_values = critical,
      .lags = root.lags,
      .observations = static_cast<int>(y.size()),
      .details = {{"b", b[1]}, {"dickey_fuller", root.statistic}}};
  result.Conclude(fewer == 0 ? "a linear trend" : "the smaller number", "the trend bends");
  return result;
}

int FrequenciesByBic(Values y, const NonlinearTrendOptions& options) {
  const int most_lags = std::min(SchwertLags(y.size(), 12), static_cast<int>(y.size() / 8));
  std::pair<double, int> best{HUGE_VAL, 0};
  for (int frequencies = 0; frequencies <= options.frequencies; ++frequencies) {
    DickeyFuller::Rows rows =
        DickeyFuller(y, Terms(options.trend, frequencies, y.size())).Design(most_lags);
    const double count = CountOf(rows.y);
    for (const bool unit_root : {false, true}) {
      if (unit_root) rows.x.erase(rows.x.begin());
      const std::vector<double> sums = NestedResidualSums(rows.x, rows.y);
      for (std::size_t columns = rows.x.size() - most_lags; columns < sums.size(); ++columns) {
        best = std::min(
            best, {count * std::log(sums[columns]) + static_cast<double>(columns) * std::log(count),
                   frequencies});
      }
    }
  }
  return best.second;
}

}  // namespace

TestResult HarveyLeybourneXiaoTest(Values y, const NonlinearTrendOptions& options) {
  if (options.trend == Trend::kNone)
    throw std::invalid_argument("a Fourier trend needs a constant");
  if (options.frequencies < 1 || options.frequencies > 5) {
    throw std::invalid_argument("the number of frequencies must be from 1 to 5");
  }
  RequireSample(y, 30);
  const std::vector<double> rest = Detrended(y, TrendTerms(options.trend, y.size()));
  TestResult result = Compare(rest, options.trend, 0, options.frequencies);
  result.test = "harvey-leybourne-xiao";
  int chosen = options.frequencies;
  for (; chosen > 0; --chosen) {
    result.parts.push_back(Compare(rest, options.trend, chosen - 1, chosen));
    if (result.parts.back().Rejects(Level::kFivePercent)) break;
  }
  result.details.emplace_back("frequencies_by_tests", chosen);
  result.details.emplace_back("frequencies_by_bic", FrequenciesByBic(rest, options));
  return result;
}

}  // namespace breakwatch
