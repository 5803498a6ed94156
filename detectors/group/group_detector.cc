#include "detectors/group/group_detector.h"

#include "detectors/core/values.h"

namespace breakwatch {
namespace {

// What each time scale keeps of its sum from one round to the next, and the root of what is left
// of its variance.
constexpr std::array<float, 4> kKept{0.5F, 0.85F, 0.92F, 0.97F};
constexpr std::array<float, 4> kTaken{0.8660F, 0.5268F, 0.3919F, 0.2431F};

// A member counts by the excess of its squared sum over each of these: the soft threshold that
// stands for the mixture rule in Xie and Siegmund (2013). The lower suits many movers and the
// higher few. With each go the chance that a chi-square passes it, and its mean excess if so.
struct Cut {
  float at;
  double chance;
  double excess;
  double offset;  // Shares the budget out among the statistics.
};
constexpr std::array<Cut, 2> kCuts{{{1, 0.3173, 1.525, 0.2}, {4, 0.0455, 1.746, 0.75}}};

constexpr double kWarmup = 30;  // Rounds with scores.
constexpr double kMemory = 2000;
constexpr std::int64_t kOneIncident = 20;
constexpr double kLargeShift = 4;
constexpr std::int64_t kLongestLook = 15;

}  // namespace

inline std::array<float, 4> GroupDetector::Sums::Add(float score, float gain) {
  constexpr float kByChance = 1.4F;  // A variance that is not so much more is taken for 1.
  constexpr float kLargestSquare = 6;
  std::array<float, kScales> squares{};
  for (std::size_t i = 0; i < kScales; ++i) {
    sums[i] = kKept[i] * sums[i] + kTaken[i] * score;
    const float square = sums[i] * sums[i];
    squares[i] = square / std::max(1.0F, variances[i] / kByChance);
    variances[i] += gain * (std::min(square, kLargestSquare * variances[i]) - variances[i]);
  }
  return squares;
}

double GroupDetector::Pool::Standardise(double statistic, double gain) {
  constexpr double kLargest = 3;
  const double spread = std::sqrt(std::max(variance, 1.0));
  const double standardised = (statistic - std::max(mean, 0.0)) / spread;
  const double error = std::clamp(statistic - mean, -kLargest * spread, kLargest * spread);
  mean += gain * error;
  variance += gain * (Square(error) - variance);
  return standardised;
}

void GroupDetector::AddMember() {
  members_.emplace_back();
  table_.AddMember();
}

void GroupDetector::ClearMember(std::size_t member) {
  members_[member] = {};
  table_.ClearMember(member);
}

bool GroupDetector::monitoring() const { return scored_ >= kWarmup; }

// The offset was set by simulation, for the largest of all the statistics. A short past tells the
// correlation only roughly, and a group that keeps passing its budget must show more.
double GroupDetector::Threshold(double false_alarm_every) const {
  constexpr double kOffset = -0.3;
  constexpr double kFewRounds = 4;
  constexpr double kPerStrike = 0.25;
  return (std::sqrt(2 * std::log(false_alarm_every)) + kOffset) *
             (1 + kFewRounds / (scored_ + kWarmup)) +
         kPerStrike * std::max(0.0, strikes_ - 1);
}

// For a shift that goes the same way in many.
double GroupDetector::CommonStatistic(double sum, double count, double gain) {
  constexpr double kClip = 3.5;  // One round alone must not raise an alarm.
  constexpr double kFirstRounds = 10;
  const double variance = 1 + (count - 1) * std::max(correlation_, 0.0);
  const double whole = sum / std::sqrt(count * variance);
  const double score = std::clamp(whole, -kClip, kClip);
  const double seen = (Square(scored_ < kFirstRounds ? whole : score) * variance - 1) / (count - 1);
  correlation_ = std::min(correlation_ + (seen - correlation_) / std::min(scored_, kMemory), 1.0);
  return std::sqrt(
      std::ranges::max(mean_.Add(static_cast<float>(score), static_cast<float>(gain))));
}

// For members that part from the rest, either way.
double GroupDetector::OwnStatistic(double sum, double count, double gain) {
  constexpr double kFewestToCentre = 8;
  constexpr double kLeastOwnShare = 0.1;
  const bool centred = count >= kFewestToCentre;
  const double centre = centred ? sum / count : 0;
  const double scale =
      centred ? 1 / std::sqrt(std::max(1 - std::max(correlation_, 0.0), kLeastOwnShare)) : 1;
  std::array<std::array<float, kScales>, kCuts.size()> excesses{};
  for (const auto& [member, score] : scores_) {
    const auto squares = members_[member].sums.Add(static_cast<float>((score - centre) * scale),
                                                   static_cast<float>(gain));
    for (std::size_t cut = 0; cut < kCuts.size(); ++cut) {
      for (std::size_t i = 0; i < kScales; ++i)
        excesses[cut][i] += std::max(squares[i] - kCuts[cut].at, 0.0F);
    }
  }
  double largest = 0;
  for (std::size_t cut = 0; cut < kCuts.size(); ++cut) {
    for (std::size_t i = 0; i < kScales; ++i) {
      // A Poisson sum of exponentials is about normal in its root.
      const double normal = std::sqrt(2 * excesses[cut][i] / kCuts[cut].excess) -
                            std::sqrt(2 * count * kCuts[cut].chance);
      largest = std::max(largest,
                         pools_[cut * kScales + i].Standardise(normal, gain) + kCuts[cut].offset);
    }
  }
  return largest;
}

std::optional<GroupBreak> GroupDetector::Observe(std::span<const Value> round,
                                                 double false_alarm_every) {
  constexpr double kPriorRounds = 100;
  table_.AddRound();
  scores_.clear();
  double sum = 0;
  double wild = 0;
  for (const auto& [member, value] : round) {
    const std::optional<MemberScorer::Score> score = members_[member].scorer.Take(value);
    if (!score) continue;
    table_.Set(member, score->surprise);
    scores_.push_back({member, score->bounded});
    sum += score->bounded;
    wild += std::abs(score->surprise) > kLargeShift ? 1 : 0;
  }
  const std::int64_t now = table_.end() - 1;
  if (scores_.size() < 2 || now < quiet_until_) return std::nullopt;

  ++scored_;
  strikes_ = std::max(0.0, strikes_ - 2 / false_alarm_every);
  const double gain = 1 / std::min(scored_ + kPriorRounds, kMemory);
  const double own = OwnStatistic(sum, CountOf(scores_), gain);
  const double common = CommonStatistic(sum, CountOf(scores_), gain);
  const double threshold = Threshold(false_alarm_every);
  // Clipped scores cannot tell a collapse from a bad month, in a group that has had many of those.
  constexpr double kFewestWild = 5;
  constexpr double kWildShare = 1.0 / 3;
  const bool collapse = wild >= std::max(kFewestWild, kWildShare * CountOf(scores_));
  statistic_ = std::max({own, common, collapse ? threshold : 0});
  // A spike that many share is over by the next round.
  constexpr double kSlack = 1;  // For an alarm that only waits for its movers to stand out.
  raised_ = monitoring() && statistic_ >= threshold - (raised_ == 2 ? kSlack : 0)
                ? std::min(raised_ + 1, 2)
                : 0;
  if (raised_ < 2) return std::nullopt;
  const bool shared =
      common > own + 1 ||
      std::abs(sum) > CountOf(scores_) * std::sqrt(0.25 + 9 * std::max(correlation_, 0.0));
  GroupBreak found = Attribute(table_, since_, shared);
  // When the pool first tells, its few movers can hardly be told from the luckiest of the rest.
  constexpr double kPlain = 4;
  const bool plain = shared || collapse || statistic_ > threshold + kPlain ||
                     found.movers.empty() || std::abs(found.movers.front().size) > kLargeShift;
  if (!plain && now - found.date + 1 < kLongestLook) return std::nullopt;
  found.statistic = statistic_;
  found.threshold = threshold;
  BeginRegime();
  return found;
}

// Every member learns its level afresh, so that the same shift is not found again.
void GroupDetector::BeginRegime() {
  for (Member& member : members_) {
    member.scorer.Restart();
    member.sums.sums = {};
  }
  mean_.sums = {};
  statistic_ = 0;
  raised_ = 0;
  since_ = table_.end();
  quiet_until_ = since_ + kOneIncident;
  ++strikes_;
}

}  // namespace breakwatch
