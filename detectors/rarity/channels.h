#pragma once

#include <array>

#include "detectors/breaks/change.h"
#include "detectors/rarity/window.h"

namespace breakwatch {

// A model's error in forecasting one value.
struct Shock {
  double error = 0;
  double rarity = 0;   // If the model's tails are right; 0 where they cannot be trusted.
  bool walks = false;  // The model is of differences, so the series has no centre.
  double grain = 0;    // What was expected is not known more finely.
  bool slow = false;   // The series comes so seldom that it cannot wait for a calm between shocks.
};

// The rarest thing that any channel sees in a series at present.
struct Surprise {
  double rarity = 0;  // In observations, for all channels together.
  Change what = Change::kLevel;
  std::int64_t from = 0;  // It began no earlier.
  // The level as of the latest value, or the roughness: as it was expected, and as it is.
  double before = 0;
  double after = 0;
  bool clean = false;  // A step with little noise on either side.
};

// Judges a series against its own past in several ways at once: by the model's latest error, by the
// distance from its centre, by how far it has stayed away for 4 to 64 values, by how clean a
// step it has made, and by its roughness.
// Each channel has a fixed share of the false alarms.
class Channels {
 public:
  enum class Mode {
    kLearn,
    kHold,   // Something rare is under way, and all of it will count as one peak.
    kJudge,  // The value has been learnt from before.
  };

  // `value` is without its season. With `shock_only` the other channels are left out.
  Surprise Observe(const Measure& value, const Shock& shock, Mode mode, bool shock_only = false);

  // The series came back by itself. From `from` on it counts as having stayed on this line, which
  // is as of the latest value.
  void Bridge(std::int64_t from, double level, double drift);
  // The series has changed for good at `from`, and is compared only with what has come since.
  void Restart(std::int64_t from, Change change);
  // A step of this size was undone after so many values, so it was an excursion after all.
  void LearnExcursion(double size, std::int64_t length);

  // Forgets the values, but not what is usual. The next gets the index `first`.
  void Rewind(std::int64_t first);
  // These channels have learnt from a short history alone. They take over what `old` knew, in
  // proportion if a cycle has `calmed` the series.
  void Inherit(const Channels& old, bool calmed);

  const Recent& recent() const { return recent_; }
  bool walks() const { return walks_; }
  double drift() const;  // Per observation.
  // The mean distance between neighbouring values, spikes apart.
  double noise() const { return noise_; }
  double wander() const { return range_.usual(); }  // The mean distance from the centre.
  // The mean size of a move that takes so many observations.
  double Usual(std::int64_t length) const;
  // Whether the series has a habit of bursts or jumps of this size, far beyond its noise.
  bool Habitual(double size) const;

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, recent_)(2, windows_)(3, stays_)(4, shock_)(5, range_)(6, centre_)(7, noise_);
    record(8, variance_)(9, calm_for_)(10, restarted_)(11, noise_before_)(12, step_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(Within(centre_, -1e200, 1e200) && Within(noise_, 0, 1e200) &&
                             Within(variance_, 0, 1e300) && IsIndex(restarted_) &&
                             Within(noise_before_, 0, 1e200));
    }
  }

  // Asks for the memory that the value with this index will need.
  void Prefetch(std::int64_t index) const;

 private:
  // The last is of the roughness.
  static constexpr std::array<Window::Layout, 5> kWindows{
      {{2, 2}, {4, 4}, {8, 4}, {16, 4}, {16, 4}}};
  static constexpr std::size_t kSpread = kWindows.size() - 1;

  Surprise ObserveShock(const Shock& shock, double least, Mode mode);
  Surprise ObserveRange(double least, Mode mode);
  Surprise ObserveWindow(std::size_t index, double least, Mode mode);
  Surprise ObserveStep(const Window::Comparison& found, Mode mode, std::size_t index);
  Surprise ObserveStay(std::size_t index, const Window::Comparison& found, double least, Mode mode);
  bool Homeward(double from, double to) const;
  void Refill();
  void FollowNoise();

  double variance_ = 0;  // Of the latest shocks.
  double calm_for_ = 0;  // Observations since the last large shock.
  double centre_ = 0;
  double noise_ = 0;
  std::int64_t restarted_ = 0;  // At the last step, and the noise until then.
  double noise_before_ = 0;
  bool walks_ = false;  // As of the latest shock.
  Channel shock_{tuning::kValuePower};
  Channel range_{tuning::kValuePower};
  std::array<Window, kWindows.size()> windows_;
  std::array<Channel, kWindows.size()> stays_{Channel(tuning::kValuePower), Channel(), Channel(),
                                              Channel(), Channel(tuning::kValuePower)};
  std::array<Channel, 2> step_;  // For the windows of 16 and 32.
  Recent recent_;
};

}  // namespace breakwatch
