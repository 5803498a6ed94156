#pragma once

#include <string>

#include "daemon/report/digest.h"

namespace breakwatch {

std::string DigestText(const Digest& digest);

// One file without scripts, so that it can be mailed and printed.
std::string DigestPage(const Digest& digest);

}  // namespace breakwatch
