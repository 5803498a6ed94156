#pragma once

#include <optional>
#include <vector>

#include "detectors/core/boxed.h"
#include "detectors/core/record.h"
#include "detectors/model/choice.h"
#include "detectors/model/dynamics.h"
#include "detectors/model/scorer.h"
#include "detectors/sequential/ols_monitors.h"

namespace breakwatch {

struct ModelOptions {
  bool was_clustered = false;
  double jump_probability = 1e-5;  // How often an ordinary shock may pass for a jump.
  // If not null, the OLS monitors that these options enable are trained on the current regime.
  const DetectorOptions* classical = nullptr;
};

// The running model of a series' current regime: it forecasts each observation, scores it and
// learns from it, in constant time and without allocating.
class Model {
 public:
  struct Forecast {
    Dynamics::Row row;
    double residual;  // Recursive.
    double surprise;  // The residual in standard deviations.
  };

  struct Evidence {
    std::optional<double> score;  // N(0, 1) while the regime lasts. Absent if nothing can be said.
    bool classical_alarm = false;
  };

  // How far a value lay from its forecast.
  struct Miss {
    double error = 0;
    double surprise = 0;  // In standard deviations.
  };

  Model() = default;

  // Fits `choice` to the sample's last segment. The earlier segments lend their dynamics and scale
  // for as long as that one is short.
  Model(const Sample& sample, const Choice& choice, const ModelOptions& options);

  // `point` may lie several steps after the last one that was taken in.
  void Predict(const Point& point, Forecast& forecast) const;

  // Take in the point that `forecast` was made for. Pass only moves on, and learns nothing.
  Evidence Absorb(const Point& point, const Forecast& forecast, Random& random);
  void Pass(const Point& point, const Forecast& forecast);

  // Predict and Absorb in one, and much faster, for the usual observation of the usual model: no
  // regressors, few lags and no gap for them to bridge, and a value that is not wild. Returns the
  // same score to the last bit, or else nothing, having changed nothing. See model_plain.h.
  inline std::optional<double> AbsorbPlain(double value, double time, Random& random,
                                           Miss* miss = nullptr);

  // The value forecast for the point's time and regressors.
  double Expected(Point point) const;

  // The baseline at the last point, seasonally adjusted; in differences, the last value.
  double Level() const;

  // How far from its forecast the value itself lay.
  double Displacement(const Forecast& forecast) const;

  // The coefficients of the lags, and their sum, as they were when the model was fitted.
  Values autoregression() const { return Values(fitted_coefficients_).first(spec_.lags); }
  double persistence() const;

  const ModelSpec& spec() const { return spec_; }
  const Baseline& baseline() const { return baseline_; }
  std::size_t regressors() const { return last_regressors_.size(); }
  double last_time() const { return last_time_; }
  const Scorer& scorer() const { return scorer_; }
  Values profile() const { return profile_; }
  const Boxed<OlsMonitors>& classical() const { return classical_; }

  // What AbsorbPlain uses of the object lies before this address.
  const void* hot_end() const { return baseline_.hot_end(); }
  // Asks for what the next observation will use outside that.
  void PrefetchSpilled() const {
    dynamics_.PrefetchSpilled();
    if (spec_.season > 0) PrefetchLine(&profile_[PhaseOf(last_time_ + 1, spec_.season)]);
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, spec_)(2, regular_)(3, anchored_)(4, fitted_intercept_)(5, last_value_)(
        6, last_time_)(7, last_regressors_)(8, profile_)(9, baseline_)(10, dynamics_)(11, scorer_)(
        12, fitted_coefficients_)(13, classical_);
    if constexpr (Archive::kReads) FinishLoading();
  }

 private:
  struct Rows;

  // The arguments of Scorer::Score.
  struct Innovation {
    double error;
    double root;
    double shift;
  };

  // Past this leverage the regression cannot yet predict the row.
  static constexpr double kLargestLeverage = 1e6;

  void FinishLoading();
  bool IsPlain() const { return last_regressors_.empty() && !scorer_.exact() && !classical_; }

  Rows LayOut(const Sample& adjusted, const Decomposition& parts);
  void LayOutLags(const Sample& adjusted, Rows& rows);
  FittedResiduals ResidualsOf(const Sample& adjusted, Rows& rows);
  void TrainClassical(const DetectorOptions& options, const Sample& adjusted, Rows& rows);

  template <std::size_t kLags, std::size_t kTerms>
  bool LearnPlain(const Point& adjusted, Innovation& innovation);
  template <std::size_t kTerms>
  bool LearnPlain(const Point& adjusted, Innovation& innovation);
  double AnchorShift(double intercept) const {
    return anchored_ ? intercept - fitted_intercept_ : 0;
  }
  double Adjusted(const Point& point) const {
    return spec_.season == 0 ? point.value
                             : point.value - profile_[PhaseOf(point.time, profile_.size())];
  }

  // In the order of how often they are used; see hot_end.
  ModelSpec spec_;
  bool plain_ = false;  // It has noise to score, and neither regressors nor classical monitors.
  bool regular_ = true;
  bool anchored_ = false;
  double fitted_intercept_ = 0;
  double last_value_ = 0;  // Seasonally adjusted.
  double last_time_ = 0;
  Scorer scorer_;
  Dynamics dynamics_;
  Baseline baseline_;
  std::vector<double> profile_;
  std::vector<double> last_regressors_;
  std::vector<double> fitted_coefficients_;
  Boxed<OlsMonitors> classical_;
};

}  // namespace breakwatch
