#include "detectors/rarity/channels.h"

#include <bit>

#include "detectors/core/elementary.h"
#include "detectors/core/prefetch.h"
#include "detectors/core/values.h"

namespace breakwatch {
namespace {

constexpr int kShortestBlock = 8;

// Returns the move's rarity before it was counted.
double Judge(Channel& channel, const Channel::Move& move, Channels::Mode mode, int step = 1,
             int block = kShortestBlock, const Channel* single = nullptr) {
  const double rarity = channel.Rarity(move);
  if (mode != Channels::Mode::kJudge) channel.Observe(move);
  if (mode == Channels::Mode::kLearn) channel.Learn(move, step, block, single);
  return rarity;
}

// One wild value must not swamp a mean, yet a mean of 0 must be able to grow. So it counts for more
// only if the range has been seen to be wide twice.
double Clipped(double size, double mean, const Channel& range) {
  if (size <= tuning::kLargestUsual * mean) return size;
  const double seen = std::max(range.Largest(-1, 1), range.Largest(1, 1));
  return std::max(tuning::kLargestUsual * mean,
                  std::min(size / tuning::kLeastLearnt, seen) / tuning::kLeastLearnt);
}

}  // namespace

void Channels::Prefetch(std::int64_t index) const {
  PrefetchLine(this);
  PrefetchBytes<2 * sizeof(Channel)>(&shock_);
  recent_.Prefetch(index);
  for (std::size_t i = 0; i < kWindows.size(); ++i) {
    windows_[i].PrefetchDrift();
    if ((index + 1) % kWindows[i].block != 0) continue;
    PrefetchBytes<sizeof(Window)>(&windows_[i]);
    PrefetchBytes<sizeof(Channel)>(&stays_[i]);
    if (i == 1 || i == 2) PrefetchBytes<sizeof(Channel)>(&step_[i - 1]);
  }
}

Surprise Channels::Observe(const Measure& value, const Shock& shock, Mode mode, bool shock_only) {
  recent_.Append(value);
  walks_ = shock.walks;
  const std::int64_t end = recent_.end();
  const double least = RoundingNoise(std::abs(value.level)) + shock.grain;
  if (mode != Mode::kJudge && end - recent_.first() > 1) {
    const double step = recent_.Roughness(end - 1, end, drift());
    noise_ += ((range_.young() ? step : Clipped(step, 2 * noise_, range_)) - noise_) /
              std::max(range_.moves(), 1.0);
  }
  if (restarted_ > 0 && mode != Mode::kJudge) FollowNoise();
  Surprise rarest = ObserveShock(shock, least, mode);
  const auto offer = [&](const Surprise& surprise) {
    if (surprise.rarity > rarest.rarity && !shock_only) rarest = surprise;
  };
  const Surprise range = ObserveRange(least, mode);
  offer(shock.walks ? Surprise() : range);
  for (std::size_t i = 0; i < kWindows.size() && end % kWindows[i].block == 0; ++i)
    offer(ObserveWindow(i, least, mode));
  return rarest;
}

// A shock is measured in the root mean square of the latest ones. Two priors stand in for peaks
// that the series has yet to show: Student's t(3), and the model's own tails.
Surprise Channels::ObserveShock(const Shock& shock, double least, Mode mode) {
  const double scale = std::max(std::sqrt(variance_), least);
  const double size = std::abs(shock.error) / NoiseUnit(recent_[recent_.end() - 1].spread);
  const double z = shock_.young() ? 1 : size / scale;
  const Channel::Move move{std::copysign(z, shock.error), z, 0.1};
  double prior = 0;
  const double age = std::min(static_cast<double>(recent_.end()), tuning::kMemory);
  const auto habit = static_cast<int>(std::max(tuning::kOften - 1, age / tuning::kHabitEvery));
  if (z > tuning::kLargestUsual && (shock.slow ? age : calm_for_) > tuning::kShockMemory &&
      shock_.Multiple(move, habit) > tuning::kOrdinaryRecord)
    prior = std::pow(std::min(z, 1e6) / tuning::kPriorScale, 3);
  if (shock_.young() ||
      (z > tuning::kLargestUsual && shock_.Multiple(move, 0) > tuning::kOrdinaryRecord))
    prior = std::max(prior, shock.rarity);
  if (mode != Mode::kJudge) {
    calm_for_ = z > tuning::kLargestUsual && mode == Mode::kLearn
                    ? 0
                    : std::min(calm_for_ + 1, tuning::kMemory);
    variance_ += (Square(shock_.young() ? size : Clipped(size, scale, range_)) - variance_) /
                 std::min(shock_.moves() + 1, tuning::kShockMemory);
  }
  const double rarity = tuning::kValueShare * Judge(shock_, move, mode);
  const std::int64_t last = recent_.end() - 1;
  const double level = recent_[last].level;
  // Peaks fade, so that a series without noise keeps passing its own.
  if (z < 2 && prior == 0) return {};
  // Where the series has hardly moved, it is the model that is astray, as after a wild burst.
  if (last > recent_.first() &&
      std::abs(level - recent_[last - 1].level - drift()) < tuning::kBackShare * size &&
      std::abs(level - centre_) < tuning::kBackShare * size)
    return {};
  if (last > recent_.first() && Homeward(recent_[last - 1].level, level)) return {};
  return {std::max(prior, rarity), Change::kLevel, last, level - shock.error, level};
}

// It is no news that a series has jumped back to its centre.
bool Channels::Homeward(double from, double to) const {
  return !walks_ && std::abs(to - centre_) < std::min(range_.usual(), std::abs(from - centre_));
}

Surprise Channels::ObserveRange(double least, Mode mode) {
  const auto [level, spread] = recent_[recent_.end() - 1];
  if (range_.moves() == 0) centre_ = level;
  const double centre = centre_;
  const double size = (level - centre) / NoiseUnit(spread);
  const Channel::Move move{size, std::abs(size), least + noise_};
  const double most =
      range_.young() ? HUGE_VAL : tuning::kLargestUsual * std::max(range_.usual(), move.least);
  const double rarity = tuning::kValueShare * Judge(range_, move, mode);
  if (mode == Mode::kLearn) centre_ += std::clamp(level - centre, -most, most) / range_.moves();
  if (std::abs(size) < 2 * std::max(range_.usual(), move.least)) return {};
  return {rarity, Change::kLevel, recent_.first(), centre, level};
}

Surprise Channels::ObserveWindow(std::size_t index, double least, Mode mode) {
  const Window::Layout& layout = kWindows[index];
  const std::int64_t end = recent_.end();
  const std::int64_t from = end - layout.block;
  if (from < recent_.first()) return {};
  Window& window = windows_[index];
  const bool spread = index == kSpread;
  window.Push(spread ? Measure{Log(recent_.Roughness(from, end, drift()) + noise_ / 10 + least)}
                     : recent_.Level(from, end));
  const auto found = window.Compare(
      layout, spread ? 0.1 : least + noise_ / std::sqrt(layout.length()), mode != Mode::kJudge);
  if (!found) return {};
  const Surprise clean = index == 1 || index == 2 ? ObserveStep(*found, mode, index) : Surprise();
  const Surprise stayed = ObserveStay(index, *found, least, mode);
  return clean.rarity > stayed.rarity ? clean : stayed;
}

// A step is plain to the eye when the series is flat on both sides, however much further it has
// moved at rougher times.
Surprise Channels::ObserveStep(const Window::Comparison& found, Mode mode, std::size_t index) {
  const Window::Layout& layout = kWindows[index];
  const std::int64_t end = recent_.end();
  const double unit = found.scatter + std::max(noise_ / 4, found.move.least);
  const Channel::Move move{found.move.size / unit, found.move.held / unit, 0.5};
  const double rarity = Judge(step_[index - 1], move, mode, layout.block, 2 * layout.length());
  // A walk is flat on both sides of any large shock.
  const bool walk = walks_ && Usual(layout.length()) > 2 * noise_;
  if (walk || move.held < tuning::kOverNoise || Homeward(found.before, found.after)) return {};
  const double lag = windows_[index].drift() * (layout.block - 1) / (2 * layout.block);
  return {tuning::kStepShare * rarity, Change::kLevel,    end - std::int64_t{2} * layout.length(),
          found.before + lag,          found.after + lag, true};
}

Surprise Channels::ObserveStay(std::size_t index, const Window::Comparison& found, double least,
                               Mode mode) {
  const Window::Layout& layout = kWindows[index];
  const Window& window = windows_[index];
  const std::int64_t end = recent_.end();
  const bool spread = index == kSpread;
  const double root = std::sqrt(layout.length());
  const Channel& stay = stays_[index];
  // A short past cannot make anything very rare, so a stay far beyond it is given a power law.
  const double multiple = found.move.held / std::max(stay.usual(), found.move.least);
  const bool beyond = index > 0 && !spread && !stay.young() && multiple > tuning::kLargestUsual &&
                      stay.Multiple(found.move, 0) > tuning::kOrdinaryRecord &&
                      !Habitual(found.move.size);
  // Noise does not stand still by chance.
  const bool frozen = spread && !stay.young() && found.move.size < 0 &&
                      stay.Multiple(found.move, 0) > tuning::kOrdinaryRecord &&
                      recent_.Roughness(end - layout.length() + 1, end) <= least;
  const double prior = frozen   ? 1 / RoundingNoise(1)
                       : beyond ? std::pow(multiple / (4 * tuning::kPriorScale), 8)
                                : 0;
  const double rarity = std::max(
      prior, Judge(stays_[index], found.move, mode, layout.block,
                   std::max(kShortestBlock, 2 * layout.length()), spread ? nullptr : &range_));
  // However thin its tail seems, no move is rare that is not well beyond the usual one.
  if (rarity == 0 || std::abs(found.move.size) < tuning::kLargestUsual * stays_[index].usual())
    return {};
  if (spread) {
    if (std::abs(found.move.size) < std::numbers::ln2) return {};
    return {tuning::kSpreadShare * rarity, Change::kVariance,
            end - std::int64_t{2} * layout.length(), std::exp(found.before), std::exp(found.after)};
  }
  // The median of a few distinct values flips between them, so a move must be more than noise.
  if (found.move.held < tuning::kOverNoise * noise_ / std::sqrt(root / 2)) return {};
  // A large one that has ended by the time that its block does is no news.
  const double left = (recent_.Level(end - Window::kMostFresh, end).level - found.before) /
                      (found.after - found.before);
  if (found.move.held > tuning::kLargestUsual * noise_ && left < tuning::kBackShare &&
      std::abs(window.drift()) * Window::kOld < found.move.held)
    return {};
  const double lag = window.drift() * (layout.block - 1) / (2 * layout.block);
  return {(index == 0 ? tuning::kMinorShare : tuning::kStayShare * 4 / root) * rarity,
          Change::kLevel, end - std::int64_t{2} * layout.length(), found.before + lag,
          found.after + lag};
}

double Channels::drift() const {
  constexpr double kMovesToTell = 16;
  std::size_t i = kSpread - 1;
  while (i > 0 && windows_[i].slopes() < kMovesToTell) --i;
  return windows_[i].drift() / kWindows[i].block;
}

double Channels::Usual(std::int64_t length) const {
  double usual = noise_;
  for (std::size_t i = 0; i < kSpread && kWindows[i].length() <= length; ++i) {
    if (!stays_[i].young()) usual = stays_[i].usual();
  }
  return usual;
}

bool Channels::Habitual(double size) const {
  const Channel& shortest = stays_.front();
  const double peak = shortest.Largest(size, static_cast<int>(tuning::kOften) - 1);
  return peak > 2 * tuning::kLargestUsual * shortest.usual() &&
         std::abs(size) < tuning::kOrdinaryRecord * peak;
}

void Channels::Bridge(std::int64_t from, double level, double drift) {
  shock_.Flush();
  range_.Flush();
  for (Channel& step : step_) step.Flush();
  for (std::size_t i = 0; i < stays_.size(); ++i)
    stays_[i].Flush(i == kSpread ? Channel::Sides() : range_.Familiar());
  const std::int64_t last = recent_.end() - 1;
  for (std::int64_t i = std::max(from, recent_.first()); i <= last; ++i)
    recent_.Replace(i, level - drift * static_cast<double>(last - i));
  Refill();
}

// A change that lasts is no habit, so its peaks set no record.
void Channels::Restart(std::int64_t from, Change change) {
  const std::int64_t end = recent_.end();
  shock_.Excuse();
  range_.Excuse();
  for (Channel& step : step_) step.Flush({HUGE_VAL, HUGE_VAL});  // Stays see the large ones.
  for (std::size_t i = 0; i < kSpread; ++i) stays_[i].Excuse();
  stays_[kSpread].Flush();
  if (change == Change::kSlope) {
    for (Window& window : windows_) window.ForgetDrift();
  }
  // A step may take the noise along, as when an idle machine sets to work.
  const double noise = recent_.Roughness(from + 1, end, drift());
  const double usual = std::max(noise_, RoundingNoise(std::abs(recent_[end - 1].level)));
  if (change != Change::kSlope &&
      noise > (change == Change::kVariance ? 1 : tuning::kLargestUsual) * usual) {
    // Without a habit of bursts, all that a series does grows with its noise.
    if (change == Change::kVariance && !Habitual(noise) && !Habitual(-noise) &&
        usual > noise / tuning::kLeastLearnt) {
      range_.Scale(noise / usual);
      for (std::size_t i = 0; i < kSpread; ++i) stays_[i].Scale(noise / usual);
    }
    noise_ = noise;
    variance_ = std::max(variance_, Square(noise) / 2);
    shock_.Raise(1);
    range_.Raise(noise / std::numbers::sqrt2);
    stays_[0].Raise(noise / 3);
  }
  restarted_ = change == Change::kLevel && range_.moves() >= tuning::kLongestTrial ? from : 0;
  noise_before_ = noise_;
  recent_.ForgetBefore(from);
  if (change != Change::kVariance) centre_ = recent_.Level(from, end).level;
  Refill();
}

// A step may take the noise along, which takes some values to show.
void Channels::FollowNoise() {
  const std::int64_t age = recent_.end() - restarted_;
  if (age / 2 > tuning::kLongestTrial) restarted_ = 0;
  if (restarted_ == 0 || age / 2 < tuning::kLasting ||
      !std::has_single_bit(static_cast<std::uint64_t>(age)))
    return;
  const double ratio = recent_.Roughness(restarted_ + 1, recent_.end(), drift()) /
                       std::max(noise_before_, RoundingNoise(0));
  if (ratio < tuning::kOverNoise || ratio > tuning::kLeastLearnt) return;
  range_.Scale(ratio);
  for (std::size_t i = 0; i < kSpread; ++i) stays_[i].Scale(ratio);
  noise_ = noise_before_ *= ratio;
}

void Channels::LearnExcursion(double size, std::int64_t length) {
  for (std::size_t i = 0; i < kSpread && kWindows[i].length() <= length; ++i) {
    for (const double side : {-1, 1})
      stays_[i].Observe({side, tuning::kStay * std::abs(size), RoundingNoise(0)});
    stays_[i].Flush(range_.Familiar());
  }
}

void Channels::Rewind(std::int64_t first) {
  recent_ = Recent(first);
  Refill();
}

// A cycle fits the values that it was learnt from better than it will fit those to come.
void Channels::Inherit(const Channels& old, bool calmed) {
  const auto inherit = [&](Channel& own, const Channel& earlier) {
    const double least = RoundingNoise(0);
    const double ratio = own.young() ? 1 : (own.usual() + least) / (earlier.usual() + least);
    if (earlier.young() || ratio > tuning::kInSample) return own.Scale(tuning::kInSample);
    own = earlier;
    if (calmed) own.Scale(std::clamp(tuning::kInSample * ratio, 0.1, 1.0));
  };
  variance_ = old.variance_;
  shock_ = old.shock_;
  step_ = old.step_;
  calm_for_ = old.calm_for_;
  inherit(range_, old.range_);
  for (std::size_t i = 0; i < kSpread; ++i) inherit(stays_[i], old.stays_[i]);
  stays_[kSpread] = old.stays_[kSpread];
}

void Channels::Refill() {
  for (Window& window : windows_) window.Clear();
  for (std::size_t i = 0; i < kSpread; ++i) {
    const std::int64_t block = kWindows[i].block;
    const std::int64_t last = recent_.end() / block * block;
    for (std::int64_t end = last - (Window::kMostFresh + Window::kOld - 1) * block; end <= last;
         end += block) {
      if (end - block >= recent_.first()) windows_[i].Push(recent_.Level(end - block, end));
    }
  }
}

}  // namespace breakwatch
