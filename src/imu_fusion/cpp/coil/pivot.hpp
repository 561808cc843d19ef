// A sensor on a limb mostly swings about some point near the source, so its orientation says much about its position.
// Neither that point nor the lever is given: both are states, and the pivot glides as far as the IMUs show that it
// does.
#pragma once

#include "coil/state.hpp"

namespace limbtrack::coil {

struct PivotParameters {
  double lever = 0.25;             // m, before anything is known
  double wobble = 0.002;           // m, of soft tissue, from one step to the next
  double least_glide = 0.001;      // m/√s
  double glide_per_rate = 0.002;   // m/√s for each rad/s at which the limb turns
  double glide_lasts_s = 0.5;      // how long a speed of the pivot is taken to persist
  double memory_s = 2;             // over which that speed is averaged
  double lever_walk = 0.005;       // m/√s, as other joints take over
  double glide_per_outage = 0.01;  // m/√s for each second without bursts, in which nothing checks the pivot
};

class Pivot {
 public:
  static constexpr PivotParameters kParameters{};

  // `slack` multiplies the variance of the glide.
  explicit Pivot(double slack) : slack_(slack) {}

  Matrix jacobian, residual, noise;

  // Fills the measurement for this step, and adds the step's glide to the covariance.
  void prepare(const Strapdown& strapdown, double span, double outage_s, Matrix& covariance) {
    const Kinematics& state = strapdown.now;
    const Mat3 back = state.source.conjugate().toRotationMatrix();
    const Mat3 turned = state.relative().orientation.toRotationMatrix();
    const Vec3 lever = strapdown.states.segment<3>(kLever), pivot = strapdown.states.segment<3>(kPivot);
    jacobian = zeros(3, kStates);
    put(jacobian, 0, kPosition, back);
    put(jacobian, 0, kAttitude, back * skew(state.sensor * lever));
    put(jacobian, 0, kLever, -turned);
    put(jacobian, 0, kPivot, -Mat3::Identity());
    residual = column(pivot + turned * lever - state.relative().position);
    noise = isotropic(3, square(kParameters.wobble));

    const double expected = times(jacobian, times(covariance, transposed(jacobian))).trace() + noise.trace();
    const double unexpected = (residual.squaredNorm() - expected) / (3 * span * span);
    squared_speed_ +=
        std::min(span / kParameters.memory_s, 1.0) * (std::max(unexpected, -squared_speed_) - squared_speed_);
    const double rate = (strapdown.sensor_rate - strapdown.source_rate).norm();
    const double glide = square(kParameters.least_glide) + square(kParameters.glide_per_rate * rate) +
                         kParameters.glide_lasts_s * std::max(squared_speed_, 0.2 * unexpected);
    const double unchecked = square(kParameters.glide_per_outage * outage_s);
    const double moved = square(kParameters.lever_walk) * span;  // along the limb, which leaves the sensor in place
    add(covariance, kPivot, kPivot, ((slack_ * glide + unchecked) * span + moved) * Mat3::Identity());
    add(covariance, kLever, kLever, moved * Mat3::Identity());
    add(covariance, kPivot, kLever, -moved * turned);
    add(covariance, kLever, kPivot, -moved * turned.transpose());
  }

 private:
  double slack_, squared_speed_ = square(0.01);
};

}  // namespace limbtrack::coil
