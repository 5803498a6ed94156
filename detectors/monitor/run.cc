#include "detectors/monitor/run.h"

#include <algorithm>

#include "detectors/sequential/run_lengths.h"

namespace breakwatch {
namespace {

// The changes per step of the last so many observations, without their season. `time` is that of
// the latest.
std::vector<double> LatestChanges(const Timeline& timeline, Values season, double time,
                                  std::int64_t count) {
  const History& history = timeline.history();
  std::vector<Point> points;
  Timeline::Cursor cursor{std::max(history.first(), history.end() - count - 1)};
  while (cursor.index < history.end()) {
    if (const std::optional<Point> point = timeline.Read(cursor)) points.push_back(*point);
  }
  std::vector<double> changes;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!season.empty())
      points[i].value -= season[PhaseOf(points[i].time + time - cursor.time, season.size())];
    if (i > 0)
      changes.push_back((points[i].value - points[i - 1].value) /
                        std::max(1.0, points[i].time - points[i - 1].time));
  }
  return changes;
}

}  // namespace

// The scale is that of the sums of a few changes, which allows for their autocorrelation. Medians
// keep the past runs from widening it.
void Run::Learn(std::vector<double> changes) {
  constexpr std::size_t kFewest = 36;
  constexpr std::size_t kSummed = 3;
  constexpr double kLimit = 2.5;  // In standard deviations.
  constexpr double kLeastShare = 0.7;
  constexpr double kSigmaPerMeanDistance = 1.25;
  constexpr double kSigmaPerMedianDistance = 1.48;
  if (changes.size() < kFewest) return;
  const double middle = Quantile(changes, 0.5);
  double distance = HUGE_VAL;
  for (int round = 0; round < 2; ++round) {
    double sum = 0;
    for (const double change : changes) sum += std::min(std::abs(change - middle), 4 * distance);
    distance = sum / CountOf(changes);
  }
  limit_ = kLimit * kSigmaPerMeanDistance * distance;
  std::vector<double> means(changes.size() + 1 - kSummed);
  for (double& change : changes) change = std::clamp(change, middle - limit_, middle + limit_);
  for (std::size_t i = 0; i < means.size(); ++i)
    means[i] = Mean(Values(changes).subspan(i, kSummed));
  usual_ = QuantileInPlace(means, 0.5);
  for (double& mean : means) mean = std::abs(mean - usual_);
  scale_ = std::max(kSigmaPerMedianDistance * std::sqrt(kSummed) * QuantileInPlace(means, 0.5),
                    kLeastShare * limit_ / kLimit);
}

std::optional<Run::Reading> Run::Observe(const Timeline& timeline, Values season, double time,
                                         double budget) {
  constexpr std::int64_t kPast = 240;
  constexpr std::int64_t kLearnEvery = 6;
  constexpr double kHeadroom = 1.2;  // Evidence beyond this share would outlast its run.
  const std::int64_t end = timeline.history().end();
  const std::vector<double> latest = LatestChanges(timeline, season, time, 1);
  std::optional<Reading> run;
  const double threshold = PageThreshold(1, 1 / budget);
  for (std::size_t up = 0;
       up < sides_.size() && !latest.empty() && scale_ > RoundingNoise(std::abs(usual_)); ++up) {
    Side& side = sides_[up];
    const double score = std::clamp(latest[0] - usual_, -limit_, limit_) / scale_;
    side = {std::min(side.evidence + (up == 1 ? score : -score) - 0.5, kHeadroom * threshold),
            side.sum + latest[0], side.length + 1};
    if (side.evidence <= 0) side = {};
    if (side.evidence <= threshold) continue;
    run = {end - side.length, usual_, side.sum / static_cast<double>(side.length),
           budget * std::exp(side.evidence - threshold)};
  }
  if (end % kLearnEvery == 0) Learn(LatestChanges(timeline, season, time, kPast));
  return run;
}

}  // namespace breakwatch
