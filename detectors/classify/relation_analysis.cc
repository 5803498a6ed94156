#include <algorithm>

#include "detectors/breaks/bai_perron.h"
#include "detectors/breaks/regime_fits.h"
#include "detectors/classify/analysis.h"
#include "detectors/classify/noise.h"
#include "detectors/classify/volatility_stretches.h"
#include "detectors/regression/least_squares.h"

namespace breakwatch {
namespace {

constexpr double kConfidence = 0.9;

std::vector<double> ResidualsOf(const Columns& x, Values y, const std::vector<RegimeFit>& regimes) {
  std::vector<double> rest(y.begin(), y.end());
  for (const RegimeFit& regime : regimes) {
    const std::size_t end = regime.rows.last + 1;
    ProjectOut(OrthonormalBasis(RowsOf(x, regime.rows.first, end)),
               std::span(rest).subspan(regime.rows.first, end - regime.rows.first));
  }
  return rest;
}

}  // namespace

Analysis AnalyzeRelation(Values values, const Columns& x, std::vector<std::string> names,
                         const ClassifierOptions& options) {
  const Columns terms = Joined(TrendTerms(Trend::kConstant, values.size()), x);
  names.insert(names.begin(), "intercept");
  // A regime is a tenth of the sample, with five rows for each coefficient if there is room.
  const double trim = std::clamp(5 * CountOf(terms) / CountOf(values), 0.1, 0.4);
  const TestResult found = BaiPerronTest(
      terms, values, {.search = Search::kSequential, .trim = trim, .confidence = kConfidence});
  Analysis analysis{.sample = SampleOf(values, found.breaks),
                    .relations = FitRegimes(terms, names, values, found.breaks, HacOptions())};
  Sample& sample = analysis.sample;
  sample.width = x.size();
  for (std::size_t t = 0; t < values.size(); ++t) {
    for (const auto& column : x) sample.regressors.push_back(column[t]);
  }
  for (Segment& segment : sample.segments) segment.cause = Change::kRelation;
  analysis.classification = Classify(sample, options);

  // Each break is tested between its neighbours, allowing for the residuals' autocorrelation.
  const std::vector<double> rest = ResidualsOf(terms, values, analysis.relations);
  const auto null = SupFNull(terms, trim);
  for (std::size_t i = 0; i < found.breaks.size(); ++i) {
    const std::size_t start = sample.segments[i].start;
    const std::size_t rows = sample.EndOf(i + 1) - start;
    const Values apart = Values(rest).subspan(start, rows);
    const std::vector<double> whole =
        ResidualsOf(terms, values, {{.rows = {start, start + rows - 1}}});
    const Values pooled = Values(whole).subspan(start, rows);
    const double variance =
        std::max(SumOfSquares(apart) / (CountOf(apart) - 2 * CountOf(terms)), Square(sample.noise));
    const double wald =
        (SumOfSquares(pooled) - SumOfSquares(apart)) / (variance * VarianceInflation(apart));
    const double p = null->PValue(wald, Tail::kUpper);
    // Between series that share no relation, every stretch has coefficients of its own.
    const bool spurious = FateOfShocks(analysis.classification.verdict) == "stay";
    analysis.breaks.push_back({found.breaks[i],
                               found.intervals[i],
                               Change::kRelation,
                               p < Probability(Level::kOnePercent) && !spurious,
                               {"relation", wald, p}});
  }
  std::vector<SegmentEstimate>& segments = analysis.classification.segments;
  segments.clear();
  for (const auto& [rows, coefficients, scale, lags] : analysis.relations) {
    segments.push_back({.start = rows.first,
                        .end = rows.last + 1,
                        .level = values[rows.first] - rest[rows.first],
                        .scale = scale,
                        .last = values[rows.last] - rest[rows.last]});
  }
  analysis.current = segments.back();
  FindVolatility(Innovations(rest), analysis);
  return analysis;
}

}  // namespace breakwatch
