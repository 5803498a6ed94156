#include "detectors/unit_root/zivot_andrews.h"

#include <algorithm>

#include "detectors/core/distributions.h"
#include "detectors/core/errors.h"
#include "detectors/inference/simulation.h"

namespace breakwatch {
namespace {

using Quantiles = std::array<double, kZivotAndrewsProbabilities.size()>;

// By date rule, then model, then length.
constexpr std::array<Quantiles, kZivotAndrewsLengths.size() * 2 * 3> kTable{{
#include "detectors/unit_root/zivot_andrews_table.inc"
}};

// The regression at every date at once. With the fixed regressors projected out, all that a date
// changes is the products of its dummies with each column, and those are sums over the later rows.
class Scan {
 public:
  struct Ratios {
    double root = 0;
    double shift = 0;
  };

  Scan(DickeyFuller::Rows rows, BreakModel model) : model_(model), count_(rows.y.size()) {
    std::vector<double> level = std::move(rows.x.front());
    rows.x.erase(rows.x.begin());
    Columns columns = OrthonormalBasis(rows.x);
    degrees_ = static_cast<double>(count_ - columns.size() - (model == BreakModel::kBoth ? 3 : 2));
    ProjectOut(columns, level);
    ProjectOut(columns, rows.y);
    level_level_ = SumOfSquares(level);
    level_y_ = Dot(level, rows.y);
    y_y_ = SumOfSquares(rows.y);
    columns.push_back(std::move(level));
    columns.push_back(std::move(rows.y));
    for (auto& column : columns) {
      steps_.push_back(SuffixSums(std::move(column)));
      ramps_.push_back(SuffixSums(steps_.back()));
    }
  }

  // Nothing if the dummies are collinear there.
  std::optional<Ratios> At(std::size_t row) const {
    const std::size_t fixed = steps_.size() - 2;
    const auto n = static_cast<double>(count_ - row);
    // The upper triangle of the cross products of DU, DT, the level and y.
    std::array<std::array<double, 4>, 4> m{
        {{n, n * (n + 1) / 2, steps_[fixed][row], steps_[fixed + 1][row]},
         {0, n * (n + 1) * (2 * n + 1) / 6, ramps_[fixed][row], ramps_[fixed + 1][row]},
         {0, 0, level_level_, level_y_},
         {0, 0, 0, y_y_}}};
    const std::array floors{1e-11 * m[0][0], 1e-13 * m[1][1], 1e-12 * level_level_};
    for (std::size_t j = 0; j < fixed; ++j) {
      m[0][0] -= Square(steps_[j][row]);
      m[0][1] -= steps_[j][row] * ramps_[j][row];
      m[1][1] -= Square(ramps_[j][row]);
    }
    const std::size_t first = model_ == BreakModel::kSlope ? 1 : 0;
    const std::size_t last = model_ == BreakModel::kLevel ? 0 : 1;
    for (std::size_t pivot = first; pivot <= last; ++pivot) {
      if (!(m[pivot][pivot] > floors[pivot])) return std::nullopt;
      for (std::size_t i = pivot + 1; i < 4; ++i) {
        for (std::size_t j = i; j < 4; ++j) m[i][j] -= m[pivot][i] * m[pivot][j] / m[pivot][pivot];
      }
    }
    const double root = m[2][3] / m[2][2];
    const double variance = (m[3][3] - root * m[2][3]) / degrees_;
    if (!(m[2][2] > floors[2] && variance > 1e-14 * y_y_ / degrees_)) return std::nullopt;
    const double overlap = m[last][2] / m[last][last];
    const double shift = m[last][3] / m[last][last] - overlap * root;
    return Ratios{root / std::sqrt(variance / m[2][2]),
                  shift / std::sqrt(variance * (1 / m[last][last] + Square(overlap) / m[2][2]))};
  }

 private:
  BreakModel model_;
  std::size_t count_;
  double degrees_;
  double level_level_;
  double level_y_;
  double y_y_;
  Columns steps_;  // For the basis, the level and y: the product with DU at each row.
  Columns ramps_;
};

TestResult Search(const DickeyFuller& unbroken, const ZivotAndrewsOptions& options, int lags) {
  const DickeyFuller::Rows rows = unbroken.Design(lags);
  unbroken.Fit(rows);  // Says why, if the data are unfit.
  if (rows.y.size() < rows.x.size() + 4)
    throw InfeasibleError("too few observations for these lags");
  const Scan scan(rows, options.model);
  TestResult result{
      .test = "zivot-andrews", .lags = lags, .observations = static_cast<int>(rows.y.size())};
  const std::size_t length = rows.positions.back() + 1;
  const auto shortest = static_cast<std::size_t>(options.trim * static_cast<double>(length));
  double best = HUGE_VAL;
  for (std::size_t row = 2; row + 2 <= rows.y.size(); ++row) {
    if (rows.positions[row] < shortest || rows.positions[row] + shortest > length) continue;
    const auto ratios = scan.At(row);
    if (!ratios) continue;
    const double badness =
        options.rule == DateRule::kRoot ? ratios->root : -std::abs(ratios->shift);
    if (badness >= best) continue;
    best = badness;
    result.statistic = ratios->root;
    result.breaks = {rows.positions[row]};
    result.details = {{"break_t", ratios->shift}};
  }
  if (result.breaks.empty()) throw InfeasibleError("at every date the regression fits exactly");
  return result;
}

// Interpolates the quantiles in 1/T, and the p-value on the normal scale.
void JudgeByTable(const ZivotAndrewsOptions& options, std::size_t length, TestResult& result) {
  const auto& lengths = kZivotAndrewsLengths;
  const Quantiles* rows = &kTable[(3 * static_cast<std::size_t>(options.rule) +
                                   static_cast<std::size_t>(options.model)) *
                                  lengths.size()];
  const std::size_t above =
      std::upper_bound(lengths.begin() + 1, lengths.end() - 1, length) - lengths.begin();
  const double place = (1.0 / lengths[above - 1] - 1 / static_cast<double>(length)) /
                       (1.0 / lengths[above - 1] - 1.0 / lengths[above]);
  Quantiles quantiles{};
  for (std::size_t i = 0; i < quantiles.size(); ++i) {
    quantiles[i] = std::lerp(rows[above - 1][i], rows[above][i], place);
  }
  result.critical_values = {quantiles[1], quantiles[2], quantiles[3]};
  const std::size_t next =
      std::upper_bound(quantiles.begin() + 1, quantiles.end() - 1, result.statistic) -
      quantiles.begin();
  result.p_value = NormalCdf(std::lerp(
      NormalQuantile(kZivotAndrewsProbabilities[next - 1]),
      NormalQuantile(kZivotAndrewsProbabilities[next]),
      (result.statistic - quantiles[next - 1]) / (quantiles[next] - quantiles[next - 1])));
}

}  // namespace

TestResult ZivotAndrewsStatistic(Values y, const ZivotAndrewsOptions& options) {
  if (!(options.trim >= 0 && options.trim <= 0.4))
    throw std::invalid_argument("the trim must be from 0 to 0.4");
  RequireSample(y, kZivotAndrewsLengths.front());
  const Columns trend = TrendTerms(Trend::kLinear, y.size());
  const DickeyFuller unbroken(y, trend);
  TestResult result = Search(unbroken, options, unbroken.ChooseLags(options.lags));
  if (options.lags.fixed || result.lags == 0) return result;
  // A break that is left out looks like autocorrelation, so the lags may be fewer with it.
  LagChoice fewer = options.lags;
  fewer.most = result.lags;
  const DickeyFuller broken(y,
                            Joined(trend, BreakTerms(options.model, result.breaks[0], y.size())));
  return Search(unbroken, options, broken.ChooseLags(fewer));
}

TestResult ZivotAndrewsTest(Values y, const ZivotAndrewsOptions& options) {
  TestResult result = ZivotAndrewsStatistic(y, options);
  if (options.trim > 0) {
    JudgeOnWalks(result, y.size(), KeyOf("", options.model, options.rule, options.trim),
                 kCheapDraws, [&](Values walk, int lags) {
                   return ZivotAndrewsStatistic(
                              walk, {options.model, options.rule, {.fixed = lags}, options.trim})
                       .statistic;
                 });
  } else {
    JudgeByTable(options, y.size(), result);
  }
  result.Conclude("a unit root without a break",
                  "the series is stationary around a broken trend, or its drift broke");
  return result;
}

}  // namespace breakwatch
