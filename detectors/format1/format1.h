#pragma once

#include <string>

#include "detectors/core/archive.h"

// The way from format 1, in which nothing was tagged. This folder turns its bytes into those of
// format 2. It knows none of today's classes, and both layouts are fixed, so it need never change.
//
// A monitor's fitted model and its charts are left out, so it learns them again from its history.

namespace breakwatch::format1 {

// Each takes one from the archive, and throws ArchiveError.
std::string TranslateMonitor(ArchiveReader& archive);

// A series of the daemon, from its id to its unpublished outputs.
std::string TranslateSeries(ArchiveReader& archive);

}  // namespace breakwatch::format1
