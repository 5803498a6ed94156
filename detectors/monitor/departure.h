#pragma once

#include "detectors/core/boxed.h"
#include "detectors/monitor/breaks.h"
#include "detectors/rarity/channels.h"

namespace breakwatch {

// A series at its latest observation, as far as its incidents depend on it.
struct Scene {
  const MonitorOptions& options;
  const Timeline& timeline;
  const Channels& channels;
  double false_alarm_every = 0;
  double value = 0;  // On the working scale, with its season.
  double cycle = 1;  // The size of its cycle, and the profile at present.
  double profile = 0;

  std::int64_t index() const { return channels.recent().end() - 1; }
  const Recent& recent() const { return channels.recent(); }
};

// Whether a move of this size from this level passes the options' min_change and direction.
bool Matters(double size, double level, const MonitorOptions& options);

// Something rare that a series is doing, measured against how it would have gone on otherwise.
struct Departure {
  Departure() = default;
  Departure(const Surprise& surprise, const Scene& now);
  Departure(const Lead& lead, const Scene& now);

  // Takes the kind and size that the tracker has found for it.
  void Adopt(const Lead& lead);

  void TakeForSpread(const Scene& now);

  std::int64_t since() const { return incident.since.index; }
  double Age(const Scene& now) const { return static_cast<double>(now.index() + 1 - since()); }
  // Where the series would be at present, and how far from that its latest so many values lie.
  double Expected(const Scene& now) const { return reference + drift * (Age(now) - 1); }
  double ExpectedValue(const Scene& now) const;  // With the cycle on.
  double Distance(std::int64_t values, const Scene& now) const;
  // How far it has taken the series. A slope counts by what it has added up to.
  double Reach(const Scene& now) const;
  // How far from their level it takes single values.
  double Extent(const Scene& now) const {
    return incident.what == Change::kVariance ? 2 * std::max(before, before + size)
                                              : std::abs(Reach(now));
  }
  bool Matters(double reach, const Scene& now) const;

  // How many values it takes to tell it from the noise.
  std::int64_t Look(const Scene& now) const;
  // How far the series may well have moved by itself in this time.
  double Ordinary(const Scene& now) const;
  // Whether it is a step that the model has taken for a spread, or that has brought far more noise
  // along. The model's account of it is then of no use.
  bool Belies(const Lead& lead, const Scene& now) const;
  // Whether the values since it was noticed agree with it, by this log likelihood ratio.
  bool BorneOut(double evidence, const Scene& now) const;
  bool IsBack(const Scene& now) const;
  // The change as the values alone show it, if they have stayed away for `wait` observations.
  std::optional<PlainChange> Lasted(std::int64_t wait, const Scene& now) const;

  // The change, if it has left the cycle another. `swing` is the standard deviation of the profile.
  PlainChange Reshaped(double swing, const Scene& now) const;

  // The incident, with its value and expectation as they are at present.
  const Incident& Describe(const Scene& now);

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, incident)(2, told)(3, recovery)(4, dated)(5, reference)(6, drift)(7, roughness);
    record(8, before)(9, size)(10, noticed)(11, last_rare)(12, untold_break)(13, vouched)(
        14, cycle)(15, recurs)(16, clean)(17, charted)(30, run);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(IsIndex(noticed) && IsIndex(last_rare) &&
                             AllFinite(reference, drift, roughness, before, size, cycle));
    }
  }

  Incident incident;
  bool told = false;
  bool recovery = false;  // It undoes an earlier one, whose incident it shares.
  bool recurs = false;    // It follows hard on another like it.
  bool run = false;       // It is a Run, and ends with that.
  bool charted = false;   // Only a chart has noticed it.
  bool clean = false;     // See Surprise.
  bool dated = false;     // By the tracker.
  bool vouched = false;   // By a model that the series has borne out.
  // Without it the series would have had this level at its start, this drift, this roughness and a
  // cycle of this size.
  double reference = 0;
  double drift = 0;
  double roughness = 0;
  double cycle = 1;
  double before = 0;         // The slope, the standard deviation or what the relation gave.
  double size = 0;           // Of the change in that, or in the level.
  std::int64_t noticed = 0;  // Indices.
  std::int64_t last_rare = 0;
  Boxed<Break> untold_break;
};

}  // namespace breakwatch
