#pragma once

#include <type_traits>
#include <utility>

#include "detectors/monitor/events.h"

namespace breakwatch {

// A ClassificationRequest that has to wait, in about a quarter of the memory: its indices, times
// and stamps mostly rise evenly. In a storm, fresh memory costs more than the alarms do.
class PackedRequest {
 public:
  PackedRequest() = default;
  explicit PackedRequest(ClassificationRequest request)
      : rest_(std::move(request)),
        indices_(std::exchange(rest_.sample.indices, {})),
        times_(std::exchange(rest_.sample.times, {})),
        stamps_(std::exchange(rest_.stamps, {})) {}

  std::size_t rows() const { return rest_.sample.size(); }

  // All but the sample's indices and times, and the stamps.
  ClassificationRequest& header() { return rest_; }
  const ClassificationRequest& header() const { return rest_; }

  ClassificationRequest Unpacked() const {
    ClassificationRequest request = rest_;
    request.sample.indices = indices_.Unpacked();
    request.sample.times = times_.Unpacked();
    request.stamps = stamps_.Unpacked();
    return request;
  }

 private:
  // Exact: a run lasts only while adding its step gives the very next number.
  template <typename Number>
  class Runs {
   public:
    Runs() = default;
    explicit Runs(const std::vector<Number>& numbers) {
      for (std::size_t end = 0; end < numbers.size();) {
        const std::size_t first = end++;
        const Step step = end < numbers.size() ? Step(numbers[end]) - Step(numbers[first]) : 0;
        while (end < numbers.size() && After(numbers[end - 1], step) == numbers[end]) ++end;
        runs_.push_back({numbers[first], step, end - first});
      }
    }

    std::vector<Number> Unpacked() const {
      std::vector<Number> numbers;
      for (const auto& [first, step, count] : runs_) {
        numbers.push_back(first);
        for (std::size_t i = 1; i < count; ++i) numbers.push_back(After(numbers.back(), step));
      }
      return numbers;
    }

   private:
    // Unsigned, so that no two stamps are too far apart.
    using Step = std::conditional_t<std::is_integral_v<Number>, std::uint64_t, Number>;
    static Number After(Number number, Step step) { return Number(Step(number) + step); }

    struct Run {
      Number first;
      Step step;
      std::size_t count;
    };
    std::vector<Run> runs_;
  };

  ClassificationRequest rest_;
  Runs<std::int64_t> indices_;
  Runs<double> times_;
  Runs<std::int64_t> stamps_;
};

}  // namespace breakwatch
