// What an estimator is ignoring, and why. limb_core.tracking.Flag has the same values and their meanings.
#pragma once

#include <cstdint>

namespace limbtrack {

enum Flag : std::uint32_t {
  kAtRest = 1U << 0,
  kFieldRejected = 1U << 1,
  kNoField = 1U << 2,
  kClipped = 1U << 3,
  kGap = 1U << 4,
  kBadStamp = 1U << 5,
  kNoGravity = 1U << 6,
  kLost = 1U << 7,
  kDiverged = 1U << 8,
  kSlipped = 1U << 9,
  kSwapped = 1U << 10,
  kOutOfRange = 1U << 11,
  kNoSource = 1U << 12,
  kRestRequested = 1U << 13,
  kRecalibrate = 1U << 14,
  kAssumed = 1U << 15,
};

}  // namespace limbtrack
