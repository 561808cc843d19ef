// Inclination from the knowledge that a worn sensor does not speed up for long.
#pragma once

#include <algorithm>
#include <cmath>

#include "orientation/parameters.hpp"
#include "orientation/state.hpp"

namespace limbtrack::eskf {

// The force is integrated to a position, which is then observed to stay near some place. How near, and how fast that
// place may move, grow with the speed. The accelerometer is never taken for gravity.
class Motion {
 public:
  // How fast the sensor moves through the room, roughly, in m/s.
  double speed() const { return speed_; }

  // From 0 at rest to 1 in any real movement.
  double moving() const { return moving_; }

  void predict(const EskfParameters& p, const Interval& in, State& state) {
    const double dt = in.span_s;
    follow_speed(p, in);
    state.two(kPosition) += dt * (state.two(kVelocity) + 0.5 * in.force.head<2>());
    state.two(kVelocity) += in.force.head<2>();
    for (int i = 0; i < 2; ++i) {
      const double lean = (i == 0 ? kGravity : -kGravity) * dt;
      state.errors.transform(kPosition + i,
                             Row().add(kPosition + i, 1).add(kVelocity + i, dt).add(1 - i, lean * dt / 2));
      state.errors.transform(
          kVelocity + i, Row().add(kVelocity + i, 1).add(kAttitude + 1 - i, lean).add(kAccBias, -in.rotation.row(i)));
    }
    const double shaking = std::max(in.force2 - 2 * kGravity * in.force.z() + square(kGravity) * dt, 0.0);
    const double beyond_reach2 = std::max(
        state.two(kPosition).squaredNorm() - square(p.reach_m) - 4 * state.errors.covariance()(kPosition, kPosition),
        0.0);
    state.errors.add_noise(
        kVelocity, 2,
        (square(p.acc_density) + square(p.sway) + square(p.cruise_walk) * lively2_ + p.leave_gain * beyond_reach2) *
                dt +
            square(p.acc_motion_noise) * shaking + square(in.velocity_doubt));
    state.errors.add_noise(kPosition, 2, (square(p.place_walk) + square(p.place_walk_moving) * lively2_) * dt);
    // A push that goes on for longer than any change of pace is a tilt, whatever the covariance says.
    const double lasting = std::max(steady_force_.head<2>().norm() - p.lasting_push, 0.0) / kGravity;
    state.errors.add_noise(kAttitude, 2, p.lasting_gain * square(lasting) * dt);
    state.errors.add_noise(kGyrBias, 3, p.lasting_bias_gain * square(lasting) * dt);
    state.errors.add_noise(kAccBias, 3, square(p.acc_bias_walk) * dt);
  }

  void observe(const EskfParameters& p, const Interval& in, State& state) const {
    const double variance = (square(p.place_noise) + square(p.place_noise_moving) * lively2_) / in.span_s;
    for (int i = kPosition; i < kPosition + 2; ++i) state.errors.observe(Row().add(i, 1), -state.values[i], variance);
  }

  void turn(const Quat& correction) {
    mean_force_ = correction * mean_force_;
    steady_force_ = correction * steady_force_;
  }

  // Starts from a level estimate, given the mean square of the speed so far.
  void begin(double gravity, double speed2, State& state) {
    *this = {};
    mean_force_ = steady_force_ = recent_force_ = (speed2 < 0.01 ? gravity : kGravity) * Vec3::UnitZ();
    lively2_ = speed2;
    state.values.segment<4>(kVelocity).setZero();
    state.errors.forget(kVelocity, 4, square(0.01) + 2 * speed2);
  }

  // The mean force of the last seconds, which is gravity unless something is wrong.
  const Vec3& steady_force() const { return steady_force_; }

 private:
  void follow_speed(const EskfParameters& p, const Interval& in) {
    const double leak = blend(in.span_s, p.speed_leak_s);
    mean_force_ += leak * (in.force / in.span_s - mean_force_);
    steady_force_ += blend(in.span_s, 1.5) * (mean_force_ - steady_force_);
    swing_ = (1 - leak) * swing_ + in.force - mean_force_ * in.span_s;
    recent_force_ += blend(in.span_s, 0.3) * (in.force / in.span_s - recent_force_);
    const double push2 = (in.force / in.span_s - recent_force_).squaredNorm();
    const double stir2 = (in.turn / in.span_s).squaredNorm() / square(p.moving_rate) + push2 / square(p.moving_acc);
    moving_ += blend(in.span_s, 0.2) * (square(stir2) / (1 + square(stir2)) - moving_);
    const double speed2 = swing_.squaredNorm() + square(p.lever_m) * in.rate2 / in.span_s;
    speed_ = std::sqrt(speed2 * moving_);
    lively2_ = std::max(speed2, lively2_ + blend(in.span_s, p.speed_memory_s) * (speed2 - lively2_));
  }

  Vec3 mean_force_ = kGravity * Vec3::UnitZ(), steady_force_ = mean_force_, recent_force_ = mean_force_,
       swing_ = Vec3::Zero();
  double moving_ = 0, speed_ = 0, lively2_ = 0;
};

}  // namespace limbtrack::eskf
