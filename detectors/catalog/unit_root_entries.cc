#include "detectors/catalog/catalog.h"
#include "detectors/unit_root/explosive.h"
#include "detectors/unit_root/fourier.h"
#include "detectors/unit_root/nine_models.h"
#include "detectors/unit_root/nonlinear.h"
#include "detectors/unit_root/perron.h"
#include "detectors/unit_root/robust.h"
#include "detectors/unit_root/semiparametric.h"
#include "detectors/unit_root/smooth_transition.h"
#include "detectors/unit_root/zivot_andrews.h"

namespace breakwatch {
namespace {

using namespace flag;
using In = const TestInput&;

constexpr TestFlag kOmit{"omit", "FROM..TO", "Rows to drop, after lags are formed; repeatable"};
constexpr TestFlag kForm{"form", "free|joined", "Whether the trend may jump at a break"};
constexpr TestFlag kCycle{"cycle", "common|by-regime", "Whether regimes share lags and variance"};
constexpr TestFlag kC{"c", "NUMBER", "GLS detrending fits the trend at the root 1 + c/T"};
constexpr TestFlag kOutlier{"outlier", "innovational|additive",
                            "Whether a break arrives gradually"};
constexpr TestFlag kSelect{"select", "root|break", "The t-ratio that picks the date"};
constexpr TestFlag kFrequency{"frequency", "N", "Of the wave; estimated by default"};
constexpr TestFlag kBootstrap{"bootstrap", "wild|gaussian",
                              "Whether draws keep the series' volatility; wild by default"};
constexpr TestFlag kDraws{"draws", "N", "Of the bootstrap; 499 by default"};

constexpr TestFlag Preset(TestFlag flag, std::string_view fallback) {
  flag.fallback = fallback;
  return flag;
}

BandwidthOptions Bandwidth(In in) {
  if (in.flags.contains("lags") && !in.Lags().fixed) {
    throw std::invalid_argument("--lags is the bandwidth here, and takes a number");
  }
  return {in.TrendOr(), in.Lags().fixed};
}

GlsOptions Gls(In in, Trend trend) { return {in.TrendOr(trend), in.Lags(), in.Number("c")}; }

SegmentedTrendOptions Segmented(In in) {
  return {.breaks = in.breaks,
          .trend = in.TrendOr(Trend::kLinear),
          .form = in.Choose("form", SegmentForm::kFree),
          .cycle = in.Choose("cycle", Cycle::kCommon),
          .lags = in.Lags(),
          .omit = in.omit};
}

TestResult RunSegmentedTrend(In in) {
  const std::optional<int> count = in.Count("count");
  if (count && !in.breaks.empty()) throw std::invalid_argument("give --break or --count, not both");
  const bool given = count ? *count == 0 : !in.breaks.empty() || !in.omit.empty();
  if (given) return SegmentedTrendTest(in.y, Segmented(in));
  return EstimatedSegmentsTest(in.y, count.value_or(1), Segmented(in));
}

TestResult RunPerron(In in) {
  const std::optional<std::size_t> position = in.OneBreak();
  if (!position)
    throw std::invalid_argument("perron needs --break; zivot-andrews looks for the date");
  return PerronTest(in.y, {*position, in.Choose("model", BreakModel::kBoth),
                           in.Choice<Outlier>("outlier"), in.Lags()});
}

TestResult RunTransition(In in, Transition transition) {
  return SmoothTransitionTest(in.y, {transition, in.TrendOr(Trend::kLinear),
                                     in.Choose("model", BreakModel::kLevel), in.Lags()});
}

TestResult RunExplosive(In in, WindowStarts starts) {
  return ExplosiveTest(in.y, {starts, in.Count("lags").value_or(0), in.Number("window"),
                              in.Choose("bootstrap", Bootstrap::kWild),
                              in.Count("draws").value_or(ExplosiveOptions().draws)});
}

}  // namespace

std::vector<CatalogEntry> UnitRootEntries() {
  const std::vector usual{kTrend, kLags, kMaxLags};
  const std::vector gls{kTrend, kLags, kMaxLags, kC};
  const std::vector transition{kTrend, kModel, kLags, kMaxLags};
  const std::vector explosive{kLags, kWindow, kBootstrap, kDraws};
  return {
      {"adf", "Augmented Dickey-Fuller, with the joint phi statistics", usual,
       [](In in) { return AdfJointTest(in.y, in.UnitRoot()); }},
      {"sequential-adf",
       "ADF with a trend, then a constant, then neither",
       {kLags, kMaxLags},
       [](In in) { return SequentialAdfTest(in.y, in.Lags()); }},
      {"multiple-roots", "Dickey-Pantula: two unit roots, one or none", usual,
       [](In in) { return MultipleRootsTest(in.y, in.UnitRoot()); }},
      {"pp",
       "Phillips-Perron; --lags is the bandwidth",
       {kTrend, kLags},
       [](In in) { return PhillipsPerronTest(in.y, Bandwidth(in)); }},
      {"kpss",
       "KPSS, whose null is stationarity; --lags is the bandwidth",
       {kTrend, kLags},
       [](In in) { return KpssTest(in.y, Bandwidth(in)); }},
      {"dfgls", "Elliott-Rothenberg-Stock DF-GLS", gls,
       [](In in) { return DfGlsTest(in.y, Gls(in, Trend::kConstant)); }},
      {"schmidt-phillips",
       "Schmidt-Phillips LM test, with a trend",
       {kLags, kMaxLags},
       [](In in) { return SchmidtPhillipsTest(in.y, in.Lags()); }},
      {"perron",
       "A unit root against a trend that breaks at a known date",
       {kBreak, kModel, kOutlier, kLags, kMaxLags},
       RunPerron},
      {"zivot-andrews",
       "The same at an unknown date",
       {kModel, kSelect, kTrim, kLags, kMaxLags},
       [](In in) {
         return ZivotAndrewsTest(
             in.y, {in.Choose("model", BreakModel::kBoth), in.Choose("select", DateRule::kRoot),
                    in.Lags(), in.Number("trim").value_or(0)});
       }},
      {"segmented-trend",
       "Rappoport-Reichlin, at given dates or at estimated ones; by default one",
       {kBreak, kCount, kTrend, kForm, kCycle, kOmit, kLags, kMaxLags},
       RunSegmentedTrend},
      {"rappoport-reichlin",
       "Their nine models, by default with their dates and two lags",
       {Preset(kBreak, "1940"), Preset(kOmit, "1930..1939"), kForm, Preset(kLags, "2"), kMaxLags},
       [](In in) {
         SegmentedTrendOptions options = Segmented(in);
         options.draws /= 2;
         return NineModelsTest(in.y, options);
       }},
      {"cavaliere-georgiev", "Outlier-robust QML test after GLS detrending; lists the outliers",
       gls, [](In in) { return CavaliereGeorgievTest(in.y, Gls(in, Trend::kLinear)); }},
      {"lima-xiao", "Outlier-robust partially adaptive ADF", usual,
       [](In in) {
         return LimaXiaoTest(in.y, {in.TrendOr(Trend::kLinear), in.Lags()});
       }},
      {"tar", "Enders-Granger: adjustment that differs above and below", usual,
       [](In in) { return EndersGrangerTest(in.y, Threshold::kLevel, in.UnitRoot()); }},
      {"m-tar", "Enders-Granger: adjustment that differs after rises and falls", usual,
       [](In in) { return EndersGrangerTest(in.y, Threshold::kMomentum, in.UnitRoot()); }},
      {"kss", "Kapetanios-Shin-Snell: a pull that grows with distance", usual,
       [](In in) { return KapetaniosShinSnellTest(in.y, in.UnitRoot()); }},
      {"lstr", "A unit root against a trend with a logistic transition", transition,
       [](In in) { return RunTransition(in, Transition::kLogistic); }},
      {"estr", "The same with an exponential transition", transition,
       [](In in) { return RunTransition(in, Transition::kExponential); }},
      {"fourier-df",
       "Enders-Lee: a unit root against a smooth wave",
       {kTrend, kFrequency, kLags, kMaxLags},
       [](In in) {
         return FourierDfTest(in.y, {in.TrendOr(), in.Lags(), in.Count("frequency")});
       }},
      {"sadf", "Phillips-Wu-Yu: a unit root against an explosive one, with its dates", explosive,
       [](In in) { return RunExplosive(in, WindowStarts::kFirst); }},
      {"gsadf", "Phillips-Shi-Yu: the same, for any number of explosive episodes", explosive,
       [](In in) { return RunExplosive(in, WindowStarts::kAny); }},
  };
}

}  // namespace breakwatch
