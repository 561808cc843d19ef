// Sums one sensor's rates and forces between two updates, once for all the filters that share them.
//
// A channel's last value stands in for the rows that it lacks. When its next sample comes, the sums are corrected to
// the straight line between the two. So a slower accelerometer and a lost packet need no case of their own.
#pragma once

#include <algorithm>

#include "hand/turns.hpp"

namespace limbtrack::hand {

// Along the sensor's axes at the start of the interval. No bias is removed.
struct Increment {
  double span_s = 0;
  Quat turn;
  Vec3 velocity, shift;                              // the force, integrated once and twice
  Vec3 velocity_by_lag;                              // how `velocity` changes if the gyroscope is late
  Vec3 rate;                                         // rad/s at the end, along the axes there
  double angle_variance = 0, velocity_variance = 0;  // from what happened between samples
};

class Integrator {
 public:
  void step(double dt, const Sample& sample) {
    rate_age_s_ += dt;
    force_age_s_ += dt;
    sum_.span_s += dt;
    Vec3 angle = sum_.rate * dt;
    clipped_ = false;
    if (usable_gyr(sample.gyr)) angle += take_rate(sample.gyr);
    sum_.turn = sum_.turn * exp_map(angle);
    sum_.shift += (sum_.velocity + force_ * (dt / 2)) * dt;
    sum_.velocity += force_ * dt;
    sum_.velocity_by_lag += (sum_.turn * sum_.rate).cross(force_) * dt;
    if (usable_acc(sample.acc)) take_force(sample.acc);
  }

  // Begins the next interval.
  void restart() {
    const Quat back = sum_.turn.normalized().conjugate();
    for (Vec3* vector : {&force_, &smooth_, &up_}) *vector = back * *vector;
    const Vec3 rate = sum_.rate;
    sum_ = {};
    sum_.rate = rate;
  }

  void turn_round() { sum_.rate = -sum_.rate; }

  const Increment& sum() const { return sum_; }
  const Vec3& up() const { return up_; }  // the smoothed force at the start of the interval
  double heard_s() const { return heard_s_; }
  double silent_s() const { return std::max(rate_age_s_, force_age_s_); }
  bool clipped() const { return clipped_; }
  bool missed_a_sample() const { return rate_age_s_ > 1.6 * period_s_ || bridged_; }

  static constexpr double kLongestGap = 0.25;  // s; after that the sensor may be anywhere

 private:
  static constexpr double kSmoothing = 0.3;     // s, for each of two stages
  static constexpr double kCurvature = 30;      // 1/s²: (2π 3 Hz)² / 12, the trapezoid's error in brisk movement
  static constexpr double kRoughness = 4;       // 1/s
  static constexpr double kClippedShare = 0.5;  // of a saturated reading that may be missing

  // The share of a change between two samples that the straight line gets wrong.
  static double roughness(double gap_s) { return std::min(0.3, kRoughness * gap_s); }

  Vec3 take_rate(const Vec3& gyr) {
    const double gap = rate_age_s_ > kLongestGap ? 0 : rate_age_s_;
    const Vec3 change = gyr - sum_.rate, correction = change * (gap / 2) + sum_.rate.cross(gyr) * (square(gap) / 12);
    sum_.angle_variance += square(gap) * (square(roughness(gap)) * change.squaredNorm() +
                                          square(kCurvature * square(gap)) * gyr.squaredNorm());
    if (gyr_clip_.clipped_axes(shared(gyr))) {
      clipped_ = true;
      sum_.angle_variance += square(kClippedShare * gap) * gyr.squaredNorm();
    }
    bridged_ = period_s_ < 1 && gap > 1.6 * period_s_;
    if (gap > 0) period_s_ = period_s_ < 1 ? period_s_ + 0.05 * (std::min(gap, 2 * period_s_) - period_s_) : gap;
    sum_.rate = gyr;
    rate_age_s_ = 0;
    return correction;
  }

  void take_force(const Vec3& acc) {
    const bool afresh = force_age_s_ > kLongestGap || rate_age_s_ > kLongestGap;
    const double gap = afresh ? 0 : force_age_s_;
    const Vec3 force = sum_.turn * acc, change = force - force_;
    sum_.velocity += change * (gap / 2);
    sum_.shift += change * (square(gap) / 6);
    sum_.velocity_variance += square(gap * roughness(gap)) * change.squaredNorm();
    if (acc_clip_.clipped_axes(shared(acc))) {
      clipped_ = true;
      sum_.velocity_variance += square(2 * kClippedShare * gap) * acc.squaredNorm();
    }
    heard_s_ = afresh ? 0 : heard_s_ + gap;
    const double gain = afresh ? 1 : gap / (gap + std::min(kSmoothing, heard_s_ / 2) + 1e-9);
    smooth_ += gain * (force - smooth_);
    up_ += gain * (smooth_ - up_);
    force_ = force;
    force_age_s_ = 0;
  }

  Increment sum_;
  Vec3 force_, smooth_, up_;
  double rate_age_s_ = 1, force_age_s_ = 1, heard_s_ = 0, period_s_ = 1;
  ClipGuard gyr_clip_ = ClipGuard::for_gyr(), acc_clip_ = ClipGuard::for_acc();
  bool clipped_ = false, bridged_ = false;
};

}  // namespace limbtrack::hand
