#include "detectors/model/relation.h"

#include <algorithm>

#include "detectors/core/errors.h"
#include "detectors/regression/least_squares.h"

namespace breakwatch {
namespace {

// A segment's rows as a regression: the baseline's columns, and the deviations from it.
struct Rows {
  Columns terms;
  std::vector<double> deviations;
};

Rows RowsOf(const Sample& sample, std::size_t segment, const Baseline& baseline) {
  const std::size_t end = sample.EndOf(segment);
  const std::size_t first = std::min(
      end, sample.segments[segment].start + (baseline.form() == Form::kDifference ? 1 : 0));
  Rows rows{Columns(baseline.terms(), std::vector<double>(end - first)),
            std::vector<double>(end - first)};
  if (first == end) return rows;
  for (std::size_t j = 0; j < rows.terms.size(); ++j)
    baseline.Term(sample, j, first, rows.terms[j]);
  baseline.Deviations(sample, first, rows.deviations);
  return rows;
}

// The sum of squares that one column explains.
double Explained(Values column, Values y) {
  const double squares = SumOfSquares(column);
  return squares > 0 ? Square(Dot(column, y) / std::sqrt(squares)) : 0;
}

}  // namespace

std::vector<Coefficient> RelationOf(const Sample& sample, std::size_t segment, Form form) {
  const Baseline baseline(sample, segment, form, nullptr);
  std::vector<Coefficient> coefficients;
  for (const double value : baseline.relation()) coefficients.push_back({value});
  try {
    const Rows rows = RowsOf(sample, segment, baseline);
    const LeastSquaresFit fit = FitLeastSquares(rows.terms, rows.deviations);
    const double inflation = std::sqrt(VarianceInflation(fit.residuals));
    for (std::size_t j = 0; j < coefficients.size(); ++j) {
      const double error = inflation * fit.StandardError(j);
      coefficients[j].standard_error = std::isfinite(error) ? error : 0;
    }
  } catch (const InfeasibleError&) {
    return coefficients;
  }
  return coefficients;
}

// Each coefficient alone is asked to explain the old relation's misses. A few rows can tell which
// does, long before they can carry a fit of all.
RelationChange CompareRelations(const Sample& sample, Form form) {
  constexpr double kMargin = 6;  // By which a regressor must beat the constant, in variances.
  constexpr std::size_t kRowsPerTerm = 8;
  RelationChange change{RelationOf(sample, 0, form), RelationOf(sample, 1, form)};
  const Baseline old(sample, 0, form, nullptr);
  const Rows before = RowsOf(sample, 0, old);
  const Rows after = RowsOf(sample, 1, old);
  if (before.deviations.empty() || after.deviations.empty()) return change;
  const double variance = SumOfSquares(before.deviations) / CountOf(before.deviations) *
                          VarianceInflation(before.deviations);
  double most = Explained(after.terms.back(), after.deviations) + kMargin * variance;
  std::vector<double> best;
  for (std::size_t j = 0; j < sample.width; ++j) {
    // The relation may have turned about the regressor's mean, or about 0.
    const double zero = form == Form::kDifference ? 0 : -sample.At(0).regressors[j];
    for (const double pivot : {Mean(before.terms[j]), zero}) {
      std::vector<double> column = after.terms[j];
      for (double& x : column) x -= pivot;
      // About a distant 0 it is all but a new constant, so the values must show a slope as well.
      std::vector<double> centred = column;
      const double mean = Mean(column);
      for (double& x : centred) x -= mean;
      const double explained = Explained(column, after.deviations);
      if (explained <= most || Explained(centred, after.deviations) < variance) continue;
      most = explained;
      best = std::move(column);
      change.moved = j;
    }
  }
  if (after.deviations.size() >= kRowsPerTerm * after.terms.size()) return change;
  change.after = change.before;
  if (change.moved) {
    change.after[*change.moved] = {
        change.before[*change.moved].value + Dot(best, after.deviations) / SumOfSquares(best),
        std::sqrt(variance / SumOfSquares(best))};
  }
  return change;
}

}  // namespace breakwatch
