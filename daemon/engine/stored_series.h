#pragma once

#include "daemon/engine/engine.h"
#include "daemon/engine/sequencer.h"

// One series as a state folder or a cluster's checkpoint holds it, with its last verdict and its
// unpublished outputs.

namespace breakwatch {

void SaveSeries(const Series& series, const Sequencer& sequencer, ArchiveWriter& archive);

// Reads any format. The outputs are left for the caller to submit. Throws ArchiveError.
SeriesId RestoreSeries(ArchiveReader& archive, Engine& engine, Sequencer& sequencer,
                       std::vector<Output>& outputs);

// The same for many, on the engine's threads. Returns their ids.
std::vector<SeriesId> RestoreSeries(std::span<ArchiveReader> archives, Engine& engine,
                                    Sequencer& sequencer, std::vector<Output>& outputs);

}  // namespace breakwatch
