#include <sstream>

#include "detectors/catalog/catalog.h"
#include "detectors/cointegration/johansen.h"
#include "detectors/unit_root/panel.h"

namespace breakwatch {
namespace {

using namespace flag;
using In = const TestInput&;

constexpr TestFlag kTimeEffects{"time-effects", "", "Subtracts each date's mean across the series"};

Columns All(In in) { return Joined({in.y}, in.x); }

CointegrationOptions Relation(In in) {
  return {in.TrendOr(), in.Lags(), {in.names.begin() + (in.names.empty() ? 0 : 1), in.names.end()}};
}

TestResult RunPanel(In in) {
  PanelOptions options{.trend = in.TrendOr(),
                       .lags = {},
                       .time_effects = in.flags.contains("time-effects"),
                       .names = in.names};
  TestInput one{.flags = in.flags};
  std::istringstream list(in.flags.contains("lags") ? in.flags.at("lags") : "bic");
  while (std::getline(list, one.flags["lags"], ',')) options.lags.push_back(one.Lags());
  return ImPesaranShinTest(All(in), options);
}

}  // namespace

std::vector<CatalogEntry> SystemEntries() {
  const std::vector usual{kX, kTrend, kLags, kMaxLags};
  return {
      {"engle-granger", "Cointegration, with the error-correction model", usual,
       [](In in) { return EngleGrangerTest(in.x, in.y, Relation(in)); }, Reads::kRelation},
      {"gregory-hansen",
       "Cointegration with one break at an unknown date",
       {kX, kTrend, kModel, kLags, kMaxLags},
       [](In in) {
         return GregoryHansenTest(in.x, in.y, in.Choose("model", BreakModel::kLevel), Relation(in));
       },
       Reads::kRelation},
      {"spurious-regression", "Warns if a regression of levels may be spurious", usual,
       [](In in) { return SpuriousRegressionTest(in.x, in.y, Relation(in)); }, Reads::kRelation},
      {"var-order", "The order of a vector autoregression", usual,
       [](In in) { return VarOrder(All(in), in.UnitRoot()); }, Reads::kPanel},
      {"johansen", "The number of cointegrating relations", usual,
       [](In in) {
         return JohansenTest(All(in), {in.TrendOr(), in.Lags(), in.names});
       },
       Reads::kPanel},
      {"ips",
       "Im-Pesaran-Shin panel unit-root test; --lags may list one per series",
       {kX, kTrend, kTimeEffects, kLags, kMaxLags},
       RunPanel,
       Reads::kPanel},
  };
}

}  // namespace breakwatch
