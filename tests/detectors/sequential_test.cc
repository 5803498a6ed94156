#include <simdjson.h>

#include "detectors/core/values.h"
#include "detectors/sequential/calibration.h"
#include "detectors/sequential/ols_monitors.h"
#include "detectors/sequential/rank_score.h"
#include "detectors/sequential/run_lengths.h"
#include "tests/catch.h"
#include "tests/support/data.h"
#include "tests/support/synthetic.h"

namespace breakwatch::testing {
namespace {

template <typename Chart>
void CheckRunLengths(const char* name) {
  simdjson::dom::parser parser;
  const simdjson::dom::array cases =
      parser.load(SourcePath("tests/reference/run_lengths.json"))[name];
  REQUIRE(cases.size() == 12);
  Random random(1);
  for (const simdjson::dom::element known : cases) {
    const double shift = known["shift"];
    const double threshold = known["h"];
    const double exact = known["run_length"];
    Series lengths(shift == 0 ? 2000 : 20000);
    for (double& length : lengths) {
      for (Chart chart(1); chart.upward() <= threshold; ++length)
        chart.Update(shift + random.Normal());
    }
    const double mean = Mean(lengths);
    const double error =
        std::sqrt((SumOfSquares(lengths) / CountOf(lengths) - Square(mean)) / CountOf(lengths));
    CAPTURE(shift, threshold);
    CHECK_THAT(mean, Near(exact, 3.5 * error));
  }
}

TEST_CASE("Page's run lengths match R's spc") { CheckRunLengths<PageCusum>("page"); }

TEST_CASE("Shiryaev-Roberts run lengths match R's spc") {
  CheckRunLengths<ShiryaevRoberts>("shiryaev_roberts");
}

TEST_CASE("Threshold formulas agree with exact run lengths") {
  CHECK_THAT(PageThreshold(1, 2 / 6966.2229), Near(7, 0.02));
  CHECK_THAT(ShiryaevRobertsThreshold(1, 2 / 1957.7667), Near(7, 0.02));
  CHECK_THAT(MosumThreshold(1, 0.0027), Near(3, 0.06));  // Shewhart's chart.
}

TEST_CASE("Each chart equals its definition over all possible change points") {
  Random random(1);
  const Series z = WithStep(Scaled(WhiteNoise(random, 90), 0.4, 60), 30, -0.5);
  PageCusum page(0.8);
  ShiryaevRoberts roberts(0.8);
  VarianceCusum variance(2);
  Mosum mosum(7);
  RecursiveCusum cusum(20, 1000);
  for (std::size_t t = 0; t < z.size(); ++t) {
    page.Update(z[t]);
    roberts.Update(z[t]);
    variance.Update(z[t]);
    mosum.Update(z[t]);
    cusum.Update(z[t]);

    // Log likelihood ratios, of a change at each k to N(mean, scale^2) against none.
    const auto ratios = [&](double mean, double scale) {
      Series all{0};
      for (std::size_t k = t + 1; k-- > 0;) {
        all.push_back(all.back() + (Square(z[k]) - Square((z[k] - mean) / scale)) / 2 -
                      std::log(scale));
      }
      return all;
    };
    const auto largest = [](const Series& s) { return *std::max_element(s.begin(), s.end()); };
    CHECK_THAT(page.upward(), Near(largest(ratios(0.8, 1)), 1e-10));
    CHECK_THAT(page.downward(), Near(largest(ratios(-0.8, 1)), 1e-10));
    CHECK_THAT(variance.rise(), Near(largest(ratios(0, 2)), 1e-10));
    CHECK_THAT(variance.fall(), Near(largest(ratios(0, 0.5)), 1e-10));
    double total = -1;
    for (const double ratio : ratios(-0.8, 1)) total += std::exp(ratio);
    CHECK_THAT(roberts.downward(), Near(std::max(0.0, std::log(total)), 1e-10));

    const Values seen = Values(z).first(t + 1);
    const Values window = seen.last(std::min<std::size_t>(7, t + 1));
    CHECK_THAT(mosum.statistic(),
               Near(std::abs(Mean(window) * CountOf(window)) / std::sqrt(7), 1e-10));
    const double x = (20 + CountOf(seen)) / 20;
    const bool crossed = std::abs(Mean(seen) * CountOf(seen)) / std::sqrt(20) >
                         std::sqrt(x * (Square(1.5) + std::log(x)));
    CHECK(cusum.Exceeds(1.5) == crossed);
  }
  CHECK(cusum.Exceeds(1.5));
}

TEST_CASE("Any choice of detectors shares one false-alarm budget") {
  const DetectorOptions options = GENERATE(
      DetectorOptions{}, DetectorOptions{.enabled = {Detector::kVariance}},
      DetectorOptions{.enabled = {Detector::kCusum}},
      DetectorOptions{
          .enabled = {Detector::kPage, Detector::kMosum}, .page_shift = 0.3, .mosum_window = 30});
  const double run_length = GENERATE(100, 10000);
  DetectorBank bank(options, CalibrateThresholds(options, run_length));
  Random random(7);
  double alarms = 0;
  for (int left = static_cast<int>(600 * run_length); left > 0; --left) {
    if (!bank.Update(random.Normal())) continue;
    ++alarms;
    bank.Reset();
  }
  CAPTURE(options.enabled, run_length);
  CHECK_THAT(alarms / 600, Near(1, 0.2));
}

TEST_CASE("A given threshold is kept, and leaves the budget to the others") {
  const Thresholds mixed = CalibrateThresholds(
      {.enabled = {Detector::kPage, Detector::kMosum}, .page_threshold = 4.5}, 1000);
  CHECK(mixed.page == 4.5);
  CHECK(mixed.mosum == CalibrateThresholds({.enabled = {Detector::kMosum}}, 1000).mosum);
  CHECK(mixed.variance_rise == Thresholds::kOff);
  CHECK(CalibrateThresholds({}, 1e9).page > CalibrateThresholds({}, 1e8).page + 2);
}

TEST_CASE("Rank scores are standard normal and uncorrelated for skewed and tied values") {
  const bool tied = GENERATE(false, true);
  Random random(1);
  RankScore ranks;
  Series scores(150000);  // Past the point at which the counts are halved.
  for (double& score : scores) {
    const double value = std::exp(random.Normal());
    score = ranks.Score(tied ? std::floor(value / 5) : value, random.Uniform());
  }
  const double count = CountOf(scores);
  const auto far = std::count_if(scores.begin(), scores.end(), [](double z) { return z > 2.326; });
  CHECK_THAT(Mean(scores), Near(0, 0.01));
  CHECK_THAT(SumOfSquares(scores) / count, Near(1, 0.015));
  CHECK_THAT(Dot(Values(scores).subspan(1), scores) / count, Near(0, 0.01));
  CHECK_THAT(static_cast<double>(far) / count, Near(0.01, 0.001));
}

TEST_CASE("The OLS monitors match R's strucchange on the Nile") {
  // mefp(flow ~ 1, h = 0.25) on the first 20 years, then monitor(), in strucchange 1.5-3.
  const auto [detector, alarm, statistic, boundary] = GENERATE(table<Detector, int, double, double>(
      {{Detector::kOlsCusum, 43, 4.653123, 4.5683}, {Detector::kOlsMosum, 33, 1.915389, 1.8976}}));
  Series flow = Bundled("nile.csv", "flow").values;
  flow = WithStep(flow, 0, -Mean(Values(flow).first(20)));
  const Values training = Values(flow).first(20);
  OlsMonitors monitors({.enabled = {detector}}, training, std::sqrt(SumOfSquares(training) / 19));
  int seen = 20;
  while (!monitors.Update(flow.at(seen++))) {
  }
  CHECK(seen == alarm);
  CHECK_THAT(monitors.Readings().front().statistic, Near(statistic, 1e-5));
  CHECK_THAT(monitors.Readings().front().threshold, Near(boundary, 1e-3));
}

TEST_CASE("The stored overlaps of the default charts are those of the simulation") {
  CHECK_THAT(SimulateOverlap({}, 100), Near(kUsualOverlaps[0], 0.03));
  CHECK_THAT(SimulateOverlap({}, 3000), Near(kUsualOverlaps[1], 0.03));
}

}  // namespace
}  // namespace breakwatch::testing
