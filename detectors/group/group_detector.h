#pragma once

#include <array>
#include <span>

#include "detectors/core/tuning.h"
#include "detectors/group/attribution.h"
#include "detectors/group/member_scorer.h"
#include "detectors/rarity/peaks.h"

namespace breakwatch {

// Finds a move that is faint in many of a group's members or plain in a few, by pooling their
// scores. docs/groups.md has the method. A round takes constant time for each member.
class GroupDetector {
 public:
  // One member's part of a round, as in a Judgement.
  struct Value {
    std::uint32_t member = 0;
    float spread = 1;
    double level = 0;
    double value = 0;
    float error = 0;
    float shock = 0;
    float rarity = 1;     // 0 if the level cannot be compared with those before.
    bool opened = false;  // It has opened an incident of its own.

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(member, spread, level, value, error, shock, rarity, opened);
      if constexpr (Archive::kReads)
        ArchiveReader::Require(AllFinite(level, value, error, shock, rarity) && spread > 0);
    }
  };

  static constexpr std::size_t kScales = 4;

  // Fading sums of scores, at each time scale. They have unit variance if the scores are
  // independent, and are held against the variance that they have had, if that is more.
  struct Sums {
    std::array<float, kScales> sums{};
    std::array<float, kScales> variances{1, 1, 1, 1};

    // Returns their squares, in units of that variance.
    std::array<float, kScales> Add(float score, float gain);

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(sums, variances);
    }
  };

  struct Member {
    MemberScorer scorer;
    Sums sums;
    Value latest;
    std::int64_t round = -1;  // Of that. Neither is stored, so they serve only just after Observe.

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(scorer, sums);
    }
  };

  // Members are numbered from 0. One that is cleared starts afresh, and can stand for another
  // series.
  void AddMember();
  void ClearMember(std::size_t member);

  // Takes one round, with no member in it twice. `false_alarm_every` is in rounds. A `slow`
  // group has weekly rounds or slower, and its floods of incidents need not be rare by its own
  // past: recessions recur, yet matter.
  std::optional<GroupBreak> Observe(std::span<const Value> round, double false_alarm_every,
                                    bool slow = false);

  const Member& member(std::size_t index) const { return members_[index]; }
  double correlation() const { return correlation_; }
  const ScoreTable& table() const { return table_; }
  // How far each member has been from what its own monitor expected, which a shift does not change.
  const ScoreTable& errors() const { return errors_; }
  bool monitoring() const;
  double statistic() const { return statistic_; }
  double Threshold(double false_alarm_every) const;

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, members_)(2, table_)(3, mean_)(4, pools_)(5, correlation_)(6, scored_)(7, statistic_)(
        8, quiet_until_)(10, raised_)(11, since_);
    record(12, energy_)(13, energies_)(15, sudden_at_)(16, learning_)(17, opened_)(18,
                                                                                   usually_opened_);
    for (int i = 0; i < kChannels; ++i) record(20 + i, peaks_[i]);
    if constexpr (Archive::kReads) errors_ = table_;
    record(19, errors_);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(
          members_.size() == table_.members() && errors_.members() == members_.size() &&
          errors_.end() == table_.end() && Within(raised_, 0, 2) && scored_ >= 0 && opened_ >= 0 &&
          usually_opened_ >= 0 && IsIndex(since_) && IsIndex(sudden_at_) && since_ <= table_.end());
  }

 private:
  // What a pooled statistic has been like, in which correlation between the members shows.
  struct Pool {
    double mean = 0;
    double variance = 1;

    double Standardise(double statistic, double gain);

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(mean, variance);
    }
  };

  // The first three add up the scores of many rounds. The rest take the members' own judgements:
  // all their shocks, the rarest few, and how many have lately opened incidents.
  enum Channel { kOwn, kCommon, kSpread, kShock, kRare, kOpened, kChannels };

  // A statistic as it would be were it normal, and in the form that its past is kept in.
  struct Reading {
    double normal = 0;
    double size = 0;
  };

  static Reading ShockReading(std::span<const Value> round);
  static Reading RareReading(std::span<const Value> round);
  Reading OpenedReading(std::span<const Value> round);
  std::optional<GroupBreak> Explain(const std::array<Reading, kChannels>& readings, bool shifted,
                                    bool shared, double threshold) const;
  double CommonStatistic(double sum, double count, double gain);
  double OwnStatistic(double sum, double count, double gain);
  double SpreadStatistic(double gain);
  double Rarity(Channel channel, const Reading& reading, double false_alarm_every, bool slow) const;
  void BeginRegime(Change change);

  std::vector<Member> members_;
  ScoreTable table_;
  ScoreTable errors_;
  Sums mean_;
  std::array<Pool, 2 * kScales> pools_;
  Pool energy_;  // Of the members' squares.
  Sums energies_;
  std::vector<Peaks> peaks_{kChannels, Peaks(tuning::kValuePower)};
  double correlation_ = 0;  // The mean one between two members' scores.
  double scored_ = 0;       // Rounds.
  double statistic_ = 0;
  double opened_ = 0;  // A fading count of the members' incidents, and its mean.
  double usually_opened_ = 0;
  std::int64_t since_ = 0;  // The round after the last break's alarm.
  std::int64_t quiet_until_ = 0;
  std::int64_t sudden_at_ = 0;      // The last round that was rare by itself.
  std::optional<Change> learning_;  // What the members are to learn afresh.
  int raised_ = 0;                  // Rounds in a row above the threshold, up to 2.
  std::vector<std::pair<std::uint32_t, double>> scores_;  // Of the round at hand.
};

}  // namespace breakwatch
