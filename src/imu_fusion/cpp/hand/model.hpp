// What is known of a hand before its first sample, and what a tracker says of a fingertip.
#pragma once

#include <cstdint>

#include "common/flags.hpp"
#include "hand/matrix.hpp"

namespace limbtrack::hand {

// In the frame of the hand's sensor. Spreads are standard deviations.
struct MagnetPrior {
  Vec3 moment;                  // A·m²; zero without a magnet
  Vec3 position;                // m
  double elongation = 0;        // m², see magnet.hpp
  double strength_spread = 0;   // share of the moment
  double direction_spread = 0;  // rad
  double position_spread = 0;   // m
};

// Where a fingertip is expected. It only ranks the solutions that the samples cannot yet tell apart.
struct TipPrior {
  Quat straight;        // hand sensor from tip sensor, with the finger straight
  Vec3 place;           // m, the middle of its range in the frame of the hand's sensor
  Vec3 flexion_axis;    // in that frame
  double place_spread;  // m
  double axis_spread;   // rad by which the tip turns out of its plane of flexion
};

// One sensor's part of a row. NaN marks a channel without a new sample.
struct Sample {
  Vec3 gyr, acc, mag;
};

// A fingertip's sensor in the frame of the hand's sensor.
struct TipPose {
  Vec3 position;
  Quat orientation;
  Vec3 position_variance, angle_variance;  // m² and rad²
  std::uint32_t flags;
};

}  // namespace limbtrack::hand
