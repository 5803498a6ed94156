#include "detectors/monitor/curvature.h"

#include <algorithm>

#include "detectors/model/decomposition.h"
#include "detectors/regression/least_squares.h"

namespace breakwatch {
namespace {

constexpr std::size_t kBends = 3;
constexpr std::size_t kLags = 2;
constexpr std::size_t kShortestRun = 16;

// In twice the log likelihood: what a bend gains by chance, with its date chosen to fit.
constexpr double kGainPerBend = 5;

bool BendsOneWay(const Sample& run, Form form) {
  const std::vector<Baseline> lines =
      Decompose(run, form == Form::kDifference ? form : Form::kTrend, 0).baselines;
  const bool convex = lines[1].slope() > lines[0].slope();
  for (std::size_t i = 1; i < lines.size(); ++i) {
    if (run.segments[i].cause != Change::kSlope) return false;
    if ((lines[i].slope() > lines[i - 1].slope()) != convex) return false;
  }
  return true;
}

template <typename Shape>
std::vector<double> Column(const Sample& run, Shape shape) {
  std::vector<double> column(run.size());
  std::ranges::transform(run.times, column.begin(), shape);
  return column;
}

Columns Polynomial(const Sample& run, int degree) {
  const double middle = (run.times.front() + run.times.back()) / 2;
  Columns terms{std::vector<double>(run.size(), 1)};
  for (int power = 1; power <= degree; ++power) {
    terms.push_back(terms.back());
    for (std::size_t i = 0; i < run.size(); ++i) terms.back()[i] *= run.times[i] - middle;
  }
  return terms;
}

std::vector<double> Bend(const Sample& run, std::size_t row) {
  return Column(run, [from = run.times[row - 1]](double t) { return std::max(0.0, t - from); });
}

std::vector<double> Step(const Sample& run, std::size_t row) {
  return Column(run, [from = run.times[row]](double t) { return t >= from ? 1.0 : 0.0; });
}

// The sum of squares that the terms, and then an autoregression, leave in all but the first rows.
double Unexplained(const Columns& terms, std::vector<double> values, std::size_t rows) {
  ProjectOut(OrthonormalBasis(terms), values);
  const auto lagged = [&](std::size_t lag) { return Values(values).last(rows + lag).first(rows); };
  Columns lags;
  for (std::size_t lag = 1; lag <= kLags; ++lag) {
    lags.emplace_back(lagged(lag).begin(), lagged(lag).end());
  }
  return NestedResidualSums(lags, lagged(0)).back();
}

// Minus twice the log likelihood of a trend, in levels or in differences, up to a constant.
double Deviance(const Sample& run, Columns terms) {
  const std::size_t rows = run.size() - kLags - 1;
  const double in_levels = Unexplained(terms, run.values, rows);
  terms.erase(terms.begin());
  for (std::vector<double>& term : terms) term = Differences(term);
  const double least = std::min(in_levels, Unexplained(terms, Differences(run.values), rows));
  const auto count = static_cast<double>(rows);
  return count * std::log(std::max(least / count, Square(run.noise)));
}

}  // namespace

bool ContinuesCurve(const Sample& sample, Form form, double false_alarm_every) {
  if (sample.segments.size() <= kBends || sample.segments.back().cause != Change::kSlope)
    return false;
  const Sample run = sample.FromSegment(sample.segments.size() - kBends - 1);
  if (run.size() < kShortestRun || !BendsOneWay(run, form)) return false;

  Columns bent = Polynomial(run, 1);
  for (std::size_t i = 1; i <= kBends; ++i) bent.push_back(Bend(run, run.segments[i].start));
  Columns curve = Polynomial(run, 3);
  const double smooth = Deviance(run, curve);
  if (smooth - Deviance(run, bent) > kBends * kGainPerBend) return false;

  // A break from the curve needs about the evidence that the budget asks of the charts.
  const std::size_t last = run.segments.back().start;
  curve.push_back(Bend(run, last));
  curve.push_back(Step(run, last));
  return smooth - Deviance(run, curve) <= 2 * std::log(false_alarm_every);
}

}  // namespace breakwatch
