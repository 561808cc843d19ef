// The states of the error-state filter, and the sums of one interval from which they are updated.
//
// The filter works in a level frame whose heading is that of its start. North is only a turn of the output, so no
// error in it, however large, reaches the states.
#pragma once

#include <cmath>

#include "common/so3.hpp"
#include "orientation/kalman.hpp"

namespace limbtrack::eskf {

// Where each state begins. Fields are in the magnetometer's own unit.
enum Index : int {
  kAttitude = 0,     // 3, rad: true = exp(error) · estimate
  kVelocity = 3,     // 2, m/s, horizontal, less any steady travel
  kPosition = 5,     // 2, m, horizontal, from the place around which the sensor moves
  kGyrBias = 7,      // 3, rad/s
  kGyrMatrix = 10,   // 9, by columns: rate = (I + matrix) (gyr − bias)
  kAccBias = 19,     // 3, m/s²
  kMagDelay = 22,    // 1, s behind the gyroscope
  kMagOffset = 23,   // 3, fixed to the sensor
  kLocalField = 26,  // 3, level frame: the field around the place where the sensor moves
  kNearField = 29,   // 3, level frame: what differs from it here, and is forgotten with movement
  kStates = 32,
};

using Covariance = Kalman<kStates>;

// The share of the way to its input that a first-order low-pass goes in one step.
inline double blend(double step_s, double time_constant_s) { return step_s / (step_s + time_constant_s); }

struct State {
  auto three(Index first) { return values.segment<3>(first); }
  Vec3 three(Index first) const { return values.segment<3>(first); }
  auto two(Index first) { return values.segment<2>(first); }

  Covariance::Vector values = Covariance::Vector::Zero();
  Covariance errors;
};

// A prior with heavy tails. Most sensors are well calibrated and some are not, so an error found in one of a group's
// states makes errors of that size likely in the others.
class WideningPrior {
 public:
  WideningPrior() = default;
  explicit WideningPrior(double sigma) : granted_(square(sigma)) {}

  template <int kCount>
  void follow(Index first, double gain, State& state) {
    grant(first, kCount, gain * state.values.segment<kCount>(first).squaredNorm() / kCount, state);
  }

  void grant(Index first, int count, double variance, State& state) {
    if (variance <= granted_) return;
    state.errors.add_noise(first, count, variance - granted_);
    granted_ = variance;
  }

 private:
  double granted_ = 0;
};

// Integrals over the time since the last update. All but `acc` are corrected for the sensor's errors.
struct Interval {
  double span_s = 0;
  Vec3 turn = Vec3::Zero(), acc = Vec3::Zero();  // sensor frame
  Mat3 rotation = Mat3::Zero();                  // level_from_sensor
  Vec3 force = Vec3::Zero();                     // level frame, gravity included
  double rate2 = 0;                              // of the squared rate
  double roughness = 0;                          // rad², a sum: squared changes of the turn from step to step
  double force2 = 0;                             // of the squared force
  Mat3 turn_doubt = Mat3::Zero();                // rad², level frame: what gaps and saturation may have hidden
  double velocity_doubt = 0;                     // m/s, likewise

  // Sums over the magnetometer's samples.
  int fields = 0;
  Vec3 field = Vec3::Zero(), field_rate = Vec3::Zero();  // level frame
  Mat3 field_rotation = Mat3::Zero();
};

}  // namespace limbtrack::eskf
