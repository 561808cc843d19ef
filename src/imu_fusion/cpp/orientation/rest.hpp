// Finds rest, during which the gyroscope reads its own bias.
#pragma once

#include <algorithm>

#include "orientation/motion.hpp"

namespace limbtrack::eskf {

class Rest {
 public:
  bool at_rest() const { return still_s_ >= 2 * kStretch; }

  void observe(const EskfParameters& p, const Interval& in, State& state) {
    const Vec3 gyr = in.turn / in.span_s + state.three(kGyrBias), acc = in.acc / in.span_s;
    const double share = still_s_ > 0 ? blend(in.span_s, std::min(still_s_, 1.0)) : 0.5;
    const double bias_variance =
        state.errors.covariance().diagonal().segment<3>(kGyrBias).sum() + (measured_ ? 0 : square(p.rest_bias));
    const bool still = (gyr - gyr_).squaredNorm() < square(p.rest_gyr) + 16 * square(p.gyr_density) / in.span_s &&
                       (acc - acc_).squaredNorm() < square(p.rest_acc) &&
                       (gyr - state.three(kGyrBias)).squaredNorm() < square(2 * kDegree) + 9 * bias_variance;
    gyr_ += (still ? share : 1) * (gyr - gyr_);
    acc_ += (still ? share : 1) * (acc - acc_);
    if (!still) {
      still_s_ = 0;
      earlier_ = current_ = {};
      return;
    }
    still_s_ += in.span_s;
    current_.span_s += in.span_s;
    current_.sum += gyr * in.span_s;
    current_.sum2 += gyr.cwiseAbs2() * in.span_s;
    if (current_.span_s < kStretch) return;
    // A stretch counts once the next one has shown that it was not the gentle start of a movement.
    if (earlier_.span_s > 0) measure_bias(p, state);
    earlier_ = current_;
    current_ = {};
  }

 private:
  static constexpr double kStretch = 0.5;  // s

  struct Stretch {
    double span_s = 0;
    Vec3 sum = Vec3::Zero(), sum2 = Vec3::Zero();
  };

  void measure_bias(const EskfParameters& p, State& state) {
    const double span_s = earlier_.span_s + current_.span_s;
    const Vec3 mean = (earlier_.sum + current_.sum) / span_s;
    const double sway2 = std::max(((earlier_.sum2 + current_.sum2) / span_s - mean.cwiseAbs2()).mean(), 0.0);
    const double variance = square(p.rest_floor) + square(p.rest_noise) * sway2;
    const Vec3 residual = earlier_.sum / earlier_.span_s - state.three(kGyrBias);
    if (!measured_) state.errors.add_noise(kGyrBias, 3, std::max(residual.squaredNorm() - 3 * variance, 0.0));
    measured_ = true;
    for (int i = 0; i < 3; ++i) state.errors.observe(Row().add(kGyrBias + i, 1), residual[i], variance);
  }

  Vec3 gyr_ = Vec3::Zero(), acc_ = Vec3::Zero();
  Stretch earlier_, current_;
  double still_s_ = 0;
  bool measured_ = false;
};

}  // namespace limbtrack::eskf
