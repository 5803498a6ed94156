#pragma once

#include <optional>
#include <vector>

#include "detectors/model/baseline.h"

namespace breakwatch {

// Of one regressor. The standard error allows for the residuals' autocorrelation, and is 0 where
// the rows cannot give one.
struct Coefficient {
  double value = 0;
  double standard_error = 0;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(value, standard_error);
  }
};

// By least squares on one segment of a sample.
std::vector<Coefficient> RelationOf(const Sample& sample, std::size_t segment, Form form);

struct RelationChange {
  std::vector<Coefficient> before;
  std::vector<Coefficient> after;
  std::optional<std::size_t>
      moved;  // The regressor that best explains it, unless the constant does.

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, before)(2, after)(3, moved);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(before.size() == after.size() && (!moved || *moved < before.size()));
  }
};

// From the first of a sample's two segments to the second.
RelationChange CompareRelations(const Sample& sample, Form form);

}  // namespace breakwatch
