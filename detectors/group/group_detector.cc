#include "detectors/group/group_detector.h"

#include <numeric>
#include <utility>

#include "detectors/core/elementary.h"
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
  errors_.AddMember();
}

void GroupDetector::ClearMember(std::size_t member) {
  members_[member] = {};
  table_.ClearMember(member);
  errors_.ClearMember(member);
}

bool GroupDetector::monitoring() const { return scored_ >= kWarmup; }

// The offset was set by simulation, for the largest of all the statistics. A short past tells the
// correlation only roughly.
double GroupDetector::Threshold(double false_alarm_every) const {
  constexpr double kOffset = -0.3;
  constexpr double kFewRounds = 4;
  return (std::sqrt(2 * std::log(false_alarm_every)) + kOffset) *
         (1 + kFewRounds / (scored_ + kWarmup));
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

// For a spread that grows or shrinks in many. The root of a chi-square is about normal.
double GroupDetector::SpreadStatistic(double gain) {
  constexpr double kClip = 3.5;
  double squares = 0;
  for (const auto& [member, score] : scores_) squares += Square(score);
  const double normal = std::sqrt(2 * squares) - std::sqrt(2 * CountOf(scores_) - 1);
  const double mean = energy_.mean;
  const double spread = std::sqrt(std::max(energy_.variance, 1.0));
  energy_.Standardise(normal, gain);
  // In a large group the least drift of the members' estimates would be significant.
  constexpr double kLeastChange = 0.05;
  const double slack = kLeastChange * std::sqrt(2 * CountOf(scores_));
  const double moved = normal - mean - std::clamp(normal - mean, -slack, slack);
  const double score = std::clamp(moved / spread, -kClip, kClip);
  return std::sqrt(
      std::ranges::max(energies_.Add(static_cast<float>(score), static_cast<float>(gain))));
}

// For Gaussian shocks log(1 + z²) has this mean and variance. Members that move together add to
// the variance of its mean, however many they are.
GroupDetector::Reading GroupDetector::ShockReading(std::span<const Value> round) {
  constexpr double kMean = 0.533;
  constexpr double kVariance = 0.3;
  constexpr double kShared = 0.04;
  double sum = 0;
  double product = 1;
  for (const Value& value : round) {
    product *= 1 + std::min<double>(Square(value.shock), 1e18);
    if (product > 1e200) sum += Log(std::exchange(product, 1));
  }
  const double mean = (sum + Log(product)) / CountOf(round);
  return {std::max(0.0, mean - kMean) / std::sqrt(kVariance / CountOf(round) + kShared), mean};
}

// Of n members about one is as rare as n in every round, and the logarithm of the excess is
// exponential. A Poisson sum of those is about normal in its root.
GroupDetector::Reading GroupDetector::RareReading(std::span<const Value> round) {
  std::vector<double> logs;
  double excess = 0;
  for (const Value& value : round) {
    if (value.rarity <= 1) continue;
    logs.push_back(Log(value.rarity));
    if (value.rarity > CountOf(round)) excess += logs.back() - Log(CountOf(round));
  }
  const double few = std::round(std::sqrt(CountOf(round)));
  const auto end = logs.begin() + std::llround(std::min(few, CountOf(logs)));
  std::ranges::nth_element(logs, end, std::greater());
  return {std::numbers::sqrt2 * std::max(0.0, std::sqrt(excess) - 1),
          2 + std::accumulate(logs.begin(), end, 0.0) / few};
}

// The root of a Poisson count is about normal, with a standard deviation of a half. That of a
// fading count is about a third.
GroupDetector::Reading GroupDetector::OpenedReading(std::span<const Value> round) {
  constexpr double kFade = 0.75;
  constexpr double kUsualMemory = 32;
  opened_ = kFade * opened_ + static_cast<double>(std::ranges::count(round, true, &Value::opened));
  const double usual = usually_opened_ + 0.25;
  usually_opened_ += (std::min(opened_, 2 * usual + 1) - usually_opened_) /
                     std::min<double>(static_cast<double>(table_.end()) / 2, kUsualMemory);
  const double excess = std::max(0.0, std::sqrt(opened_) - std::sqrt(usual));
  return {3 * excess, 1 + opened_};
}

// A reading must be rare were it normal. Real members make it anything but that, so it must be rare
// by the group's own past too. Less is asked there of a sudden one, since that past holds their
// incidents; and nothing of a chart that has kept to its budget.
double GroupDetector::Rarity(Channel channel, const Reading& reading, double false_alarm_every,
                             bool slow) const {
  constexpr double kPastShare = 8;
  constexpr double kSpreadOffset = 0.6;
  const double threshold = Threshold(false_alarm_every) + (channel == kSpread ? kSpreadOffset : 0);
  const double normal = false_alarm_every *
                        std::exp(std::min((Square(reading.normal) - Square(threshold)) / 2, 100.0));
  if (normal < 1 || scored_ < tuning::kLongestTrial || (slow && channel == kOpened)) return normal;
  const Peaks& past = peaks_[channel];
  if (channel >= kShock) return std::min(normal, kPastShare * past.Rarity(reading.size));
  const auto allowed =
      static_cast<int>(2 + 2 * std::min(scored_, tuning::kMemory) / false_alarm_every);
  const bool kept = past.Largest(allowed) < 1 + threshold;
  return kept ? normal : std::min(normal, past.Rarity(reading.size) / kPastShare);
}

// Nothing while it cannot yet be told who has moved, or how.
std::optional<GroupBreak> GroupDetector::Explain(const std::array<Reading, kChannels>& readings,
                                                 bool shifted, bool shared,
                                                 double threshold) const {
  constexpr double kPlain = 4;
  GroupBreak found = Attribute(table_, since_, Change::kVariance, true);
  if (shifted && !LooksLikeSpread(table_, found.date))
    found = Attribute(table_, since_, Change::kLevel, shared);
  // When the pool first tells, its few movers can hardly be told from the luckiest of the rest.
  // And a spread looks like a spike at first.
  const bool plain = found.change == Change::kLevel &&
                     (shared || readings[kOwn].normal > threshold + kPlain ||
                      found.movers.empty() || std::abs(found.movers.front().size) > kLargeShift);
  if (!plain && found.at - found.date + 1 < kLongestLook) return std::nullopt;
  return found;
}

std::optional<GroupBreak> GroupDetector::Observe(std::span<const Value> round,
                                                 double false_alarm_every, bool slow) {
  constexpr double kPriorRounds = 100;
  constexpr std::int64_t kBlock = 8;
  if (const std::optional<Change> change = std::exchange(learning_, std::nullopt)) {
    for (Member& member : members_) member.scorer.Restart(change == Change::kVariance);
  }
  table_.AddRound();
  errors_.AddRound();
  const std::int64_t now = table_.end() - 1;
  scores_.clear();
  double sum = 0;
  for (const Value& value : round) {
    Member& member = members_[value.member];
    member.latest = value;
    member.round = now;
    const double unit = member.scorer.deviation() * value.spread;
    errors_.Set(value.member, unit > 0 ? value.error / unit : value.shock);
    if (value.rarity == 0) member.scorer.Restart();
    const std::optional<MemberScorer::Score> score = member.scorer.Take(value.level, value.spread);
    if (!score) continue;
    table_.Set(value.member, score->surprise);
    scores_.emplace_back(value.member, score->bounded);
    sum += score->bounded;
  }
  if (round.size() < 2) return std::nullopt;

  const double count = CountOf(scores_);
  std::array<Reading, kChannels> readings{};
  readings[kShock] = ShockReading(round);
  readings[kRare] = RareReading(round);
  readings[kOpened] = OpenedReading(round);
  if (count >= 2 && now >= quiet_until_) {
    ++scored_;
    const double gain = 1 / std::min(scored_ + kPriorRounds, kMemory);
    readings[kOwn].normal = OwnStatistic(sum, count, gain);
    readings[kCommon].normal = CommonStatistic(sum, count, gain);
    readings[kSpread].normal = SpreadStatistic(gain);
    for (const Channel channel : {kOwn, kCommon, kSpread})
      readings[channel].size = 1 + readings[channel].normal;
  }
  std::array<double, kChannels> rarities{};
  for (const Channel channel : {kOwn, kCommon, kSpread, kShock, kRare, kOpened}) {
    rarities[channel] = Rarity(channel, readings[channel], false_alarm_every, slow);
    if (monitoring()) peaks_[channel].Observe(readings[channel].size);
    if (now % kBlock == 0) peaks_[channel].EndBlock(kBlock);
  }
  statistic_ = std::ranges::max(readings, {}, &Reading::normal).normal;
  if (!monitoring()) return std::nullopt;

  const double sudden = std::max({rarities[kShock], rarities[kRare], rarities[kOpened]});
  const bool fresh =
      sudden >= false_alarm_every &&
      now - std::exchange(sudden_at_, now) > (slow ? kBlock : 2 * std::int64_t{tuning::kLasting});
  // What has opened an incident need only be plain, and not rare again, to have lasted.
  const double threshold = Threshold(false_alarm_every);
  const bool follows = static_cast<double>(now - sudden_at_) < tuning::kBack &&
                       std::max(readings[kOwn].normal, readings[kCommon].normal) > threshold;
  const double level =
      std::max({rarities[kOwn], rarities[kCommon], follows ? false_alarm_every : 0});
  const double rarity = std::max(level, rarities[kSpread]);
  // A spike that many share is over by the next round.
  constexpr double kSlack = 20;  // For an alarm that only waits for its movers to stand out.
  raised_ =
      rarity >= false_alarm_every / (raised_ == 2 ? kSlack : 1) ? std::min(raised_ + 1, 2) : 0;

  const bool shared =
      readings[kCommon].normal > std::min(readings[kOwn].normal + 1, threshold + 1) ||
      std::abs(sum) > 4 * std::sqrt(count + Square(count) * std::max(correlation_, 0.0));
  std::optional<GroupBreak> found;
  if (raised_ == 2)
    found = Explain(readings, level >= false_alarm_every / kSlack, shared, threshold);
  if (found) {
    BeginRegime(found->change);
  } else if (fresh) {
    found = Attribute(table_, now - (slow ? kLongestLook : tuning::kShortestWait), Change::kLevel,
                      shared);
    found->lasted = false;
  }
  if (!found) return found;
  found->rarity = std::max({rarity, sudden, false_alarm_every});
  found->sudden = fresh;
  return found;
}

// Every member learns its level afresh, so that the same shift is not found again. That waits for
// the next round, since the caller wants to know what they did before.
void GroupDetector::BeginRegime(Change change) {
  for (Member& member : members_) member.sums.sums = {};
  mean_.sums = energies_.sums = {};
  learning_ = change;
  statistic_ = 0;
  raised_ = 0;
  since_ = table_.end();
  quiet_until_ = since_ + kOneIncident;
}

}  // namespace breakwatch
