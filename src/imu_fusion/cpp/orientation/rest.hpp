// Finds rest, during which the gyroscope reads its own bias.
#pragma once

#include <algorithm>
#include <cmath>

#include "orientation/parameters.hpp"
#include "orientation/state.hpp"

namespace limbtrack::eskf {

// A slow steady turn looks like a bias to the gyroscope, but not to the magnetometer.
class FieldTrend {
 public:
  void add(const Interval& in) {
    if (age_s_ > kLongest) *this = {};
    age_s_ += in.span_s;
    if (in.fields == 0) return;
    const Vec3 field = in.field_rotation.transpose() * in.field / square(in.fields);
    times_ += Vec3(1, age_s_, square(age_s_));
    sum_ += field;
    moment_ += age_s_ * field;
    samples_ += in.fields;
  }

  bool has_field() const { return samples_ > 0; }

  // Whether the sensor may really be turning at `rate`, for all that the field has shown.
  bool allows(const EskfParameters& p, const Vec3& rate) const {
    if (!has_field()) return false;
    const double spread = times_[2] / times_[0] - square(times_[1] / times_[0]);
    const Vec3 mean = sum_ / times_[0], expected = mean.cross(rate);
    if (expected.norm() < kSlowest * mean.norm()) return false;
    if (spread < 1e-3) return true;
    const double share = expected.dot(moment_ - times_[1] * mean) / (times_[0] * spread * expected.squaredNorm());
    const double sigma = p.mag_noise * mean.norm() / (std::sqrt(samples_ * spread) * expected.norm());
    return std::abs(share - 1) < 0.5 + 2 * sigma;
  }

 private:
  static constexpr double kLongest = 15;             // s, so that an old disturbance is forgotten
  static constexpr double kSlowest = 0.1 * kDegree;  // rad/s at which the field can be seen to turn

  Vec3 times_ = Vec3::Zero();  // the sums of 1, t and t²
  Vec3 sum_ = Vec3::Zero(), moment_ = Vec3::Zero();
  double age_s_ = 0, samples_ = 0;
};

class Rest {
 public:
  bool at_rest() const { return still_s_ > 2 * kStretch; }

  void observe(const EskfParameters& p, const Interval& in, State& state) {
    const Vec3 gyr = in.turn / in.span_s + state.three(kGyrBias);
    if (!is_still(p, in, gyr, state)) {
      still_s_ = 0;
      earlier_ = current_ = {};
      trend_ = {};
      return;
    }
    still_s_ += in.span_s;
    trend_.add(in);
    current_.span_s += in.span_s;
    current_.sum += gyr * in.span_s;
    current_.sum2 += gyr.cwiseAbs2() * in.span_s;
    if (current_.span_s < kStretch) return;
    // A stretch counts once the next one has shown that it was not the gentle start of a movement.
    if (earlier_.span_s > 0) measure_bias(p, in, state);
    earlier_ = current_;
    current_ = {};
  }

 private:
  static constexpr double kStretch = 0.453;  // s; no round number, so that rounding of stamps decides nothing

  struct Stretch {
    double span_s = 0;
    Vec3 sum = Vec3::Zero(), sum2 = Vec3::Zero();
  };

  bool is_still(const EskfParameters& p, const Interval& in, const Vec3& gyr, const State& state) {
    const Vec3 acc = in.acc / in.span_s;
    const double bias_variance = state.errors.covariance().diagonal().segment<3>(kGyrBias).sum();
    const double prior_variance = measured_ ? 0 : 3 * square(p.gyr_bias);
    const bool still =
        (gyr - gyr_).squaredNorm() < square(p.rest_gyr) + 16 * square(p.gyr_density) / in.span_s &&
        (acc - acc_).squaredNorm() < square(p.rest_acc) &&
        (in.turn / in.span_s).squaredNorm() < square(2 * kDegree) + 9 * std::max(bias_variance, prior_variance);
    const double share = still ? blend(in.span_s, std::min(still_s_ + in.span_s, 1.0)) : 1;
    gyr_ += share * (gyr - gyr_);
    acc_ += share * (acc - acc_);
    return still;
  }

  void measure_bias(const EskfParameters& p, const Interval& in, State& state) {
    const Vec3 residual = earlier_.sum / earlier_.span_s - state.three(kGyrBias);
    if (trend_.allows(p, residual)) return;
    const double span_s = earlier_.span_s + current_.span_s;
    const Vec3 mean = (earlier_.sum + current_.sum) / span_s;
    const double sway2 = std::max(((earlier_.sum2 + current_.sum2) / span_s - mean.cwiseAbs2()).mean(), 0.0);
    const double variance = square(p.rest_floor) + square(p.rest_noise) * sway2;
    // A bias far outside its covariance was there all along, and has turned the heading for as long as the rest.
    const double excess =
        residual.squaredNorm() - 9 * (variance + state.errors.covariance().diagonal().segment<3>(kGyrBias).mean());
    if (excess > 0 && !measured_) {
      const Vec3 up = in.rotation.row(2) / in.span_s;
      state.errors.add_noise(kGyrBias, excess * (Mat3::Identity() - up * up.transpose()));
      state.errors.add_noise(Row().add(kGyrBias, up).add(kAttitude + 2, -still_s_ - 0.4), 16 * excess);
    }
    measured_ = true;
    for (int i = 0; i < 3; ++i) state.errors.observe(Row().add(kGyrBias + i, 1), residual[i], variance);
  }

  Vec3 gyr_ = Vec3::Zero(), acc_ = Vec3::Zero();
  Stretch earlier_, current_;
  FieldTrend trend_;
  double still_s_ = 0;
  bool measured_ = false;
};

}  // namespace limbtrack::eskf
