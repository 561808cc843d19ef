// Drops magnetometer samples that step away from the field for a moment: the burst of a coil, a motor, a bad packet.
#pragma once

#include <algorithm>

#include "common/so3.hpp"
#include "orientation/triple.hpp"

namespace limbtrack::eskf {

class SpikeGate {
 public:
  // The sensor has turned by a small rotation vector.
  __attribute__((always_inline)) void follow(double dt, const Xyz& turn) {
    if (age_s_ >= kLongest) return;
    kept_.set(kept_ + cross(kept_, turn));
    age_s_ += dt;
    turned2_ += dot(turn, turn);
  }

  __attribute__((always_inline)) bool passes(const Xyz& mag) {
    const Xyz step = mag - kept_;
    const double step2 = dot(step, step), size2 = dot(kept_, kept_);
    const double limit2 = square(kSpread) * usual_step2_ + (square(kLeast) + turned2_) * size2;
    if (step2 > limit2 && age_s_ < kLongest) return false;
    usual_step2_ = size2 > 0 ? usual_step2_ + 0.05 * (std::min(step2, limit2) - usual_step2_) : square(kLeast) * step2;
    kept_.set(mag);
    age_s_ = turned2_ = 0;
    return true;
  }

 private:
  static constexpr double kSpread = 4;       // times the usual step between samples
  static constexpr double kLeast = 0.015;    // as a share of the field
  static constexpr double kLongest = 0.203;  // s; a change that lasts longer is the filter's to judge

  Xyz kept_;  // the last sample that passed, in the sensor's present frame
  double usual_step2_ = 0, turned2_ = 0, age_s_ = kLongest;
};

}  // namespace limbtrack::eskf
