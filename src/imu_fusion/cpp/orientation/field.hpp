// The magnetic field, which steel and magnets disturb in the room and on the sensor.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "orientation/compass.hpp"
#include "orientation/motion.hpp"
#include "orientation/parameters.hpp"
#include "orientation/state.hpp"

namespace limbtrack::eskf {

// Any steady field holds the level frame's heading and shows the gyroscope's errors, whether or not it points north.
class Field {
 public:
  const Compass& compass() const { return compass_; }
  const Sighting& sighting() const { return sighting_; }
  bool disturbed() const { return absurd_s_ > 0 || uneven_ || compass_.disturbed(); }

  void lose_north() {
    compass_.lose_north();
    sighting_ = {};
  }

  void predict(const EskfParameters& p, const Interval& in, const Motion& motion, State& state) {
    sighting_ = {};
    if (in.fields > 0 && admit(in, state)) {
      sighting_ = {in.field / in.fields, in.field_rotation / in.fields, in.span_s, motion.moving(), 0};
      if (!compass_.has_north()) begin(p, state);
    }
    if (!compass_.has_north() && sighting_.span_s == 0) return;
    const double path_m = motion.speed() * in.span_s, share = blend(path_m, p.field_near_m),
                 turn = std::sqrt(in.rate2 * in.span_s);
    Covariance& errors = state.errors;
    state.three(kNearField) *= 1 - share;
    errors.decay(kNearField, 1 - share);
    errors.add_noise(kNearField, 3,
                     (square(p.field_near) * strength2_ + p.field_level_walk * level2_) * share * (2 - share));
    errors.add_noise(kLocalField, 3,
                     (square(p.field_far) * strength2_ + p.field_level_far * level2_) * path_m +
                         (square(p.field_drift) * strength2_ + p.field_level_drift * level2_) * in.span_s);
    change_offset(square(p.mag_offset_walk) * strength2_ * in.span_s + p.field_level_offset * level2_ * turn, state);
    // Small turns that go with the path let an uneven field pass for an offset. Only wide ones are evidence of it.
    usual_rotation_ += blend(turn, p.mag_offset_turn) * (in.rotation / in.span_s - usual_rotation_);
    const double variety = std::max(1 - usual_rotation_.squaredNorm() / 3, 0.0) / p.mag_offset_variety;
    offset_prior_.follow<3>(kMagOffset, p.mag_offset_widen * std::min(variety, 1.0), state);
  }

  void observe(const EskfParameters& p, const Interval& in, State& state) {
    if (sighting_.span_s == 0) return;
    const double share = 1.0 / in.fields;
    const Vec3 local = state.three(kLocalField), expected = local + state.three(kNearField);
    const Vec3 residual = sighting_.field - expected, lag = (in.field_rate * share).cross(expected);
    const Mat3 lean = skew(local);
    Row rows[3];
    for (int i = 0; i < 3; ++i) {
      const int j = (i + 1) % 3, k = (i + 2) % 3;
      rows[i].add(kLocalField + i, 1).add(kNearField + i, 1).add(kMagDelay, lag[i]);
      rows[i].add(kAttitude + j, lean(i, j)).add(kAttitude + k, lean(i, k));
      rows[i].add(kMagOffset, share * in.field_rotation.row(i));
    }
    const double floor2 =
        square(p.mag_noise) * share + square(p.field_floor) + square(p.field_turn_noise) * in.rate2 / in.span_s;
    const double noise = strength2_ * floor2 + p.field_level_noise * level2_;
    double jump2 = residual.squaredNorm() - p.jump_gate * 3 * noise;
    for (int i = 0; i < 3 && jump2 > 0; ++i) jump2 -= p.jump_gate * state.errors.variance(rows[i]);
    jump2 = std::max(jump2, 0.0);
    state.errors.add_noise(kNearField, 3, p.jump_near * jump2);
    state.errors.add_noise(kLocalField, 3, p.jump_local * jump2);
    change_offset(p.jump_offset * jump2, state);
    for (int i = 0; i < 3; ++i) state.errors.observe(rows[i], residual[i], noise);
    const double now2 = std::max(sighting_.moving * state.three(kNearField).squaredNorm(), jump2);
    level2_ = std::max(now2, level2_ + blend(in.span_s, p.field_level_s) * (now2 - level2_));
  }

  // After the correction has been applied.
  void sight(const EskfParameters& p, const Covariance::Vector& correction, const State& state) {
    const auto variances = state.errors.covariance().diagonal();
    compass_.drift(p, variances[kAttitude + 2] - std::exchange(heading2_, variances[kAttitude + 2]));
    if (sighting_.span_s == 0) return;
    sighting_.field +=
        correction.head<3>().cross(sighting_.field) - sighting_.rotation * correction.segment<3>(kMagOffset);
    const double doubt2 = (level2_ + p.north_offset * variances.segment<3>(kMagOffset).sum()) / strength2_;
    sighting_.quality = 1 / (1 + (doubt2 + p.north_tilt * variances.head<2>().sum()) / square(p.north_even));
    uneven_ = doubt2 > square(3 * p.north_even);
    compass_.revise_offset(correction.segment<3>(kMagOffset));
    compass_.add(p, sighting_);
    strength2_ = compass_.strength2();
  }

 private:
  static constexpr double kAbsurd = 30;  // times the Earth's field: garbage, or another unit

  // The offset may have changed, so what is learnt of it from now on says less about earlier fields.
  void change_offset(double variance, State& state) {
    const double before = state.errors.covariance().diagonal().segment<3>(kMagOffset).mean();
    state.errors.add_noise(kMagOffset, 3, variance);
    compass_.loosen_offset(before / (before + variance));
  }

  // Readings of an absurd size are dropped; if they stay so, the unit has changed.
  bool admit(const Interval& in, State& state) {
    const Vec3 raw = (in.field + in.field_rotation * state.three(kMagOffset)) / in.fields;
    const double ratio2 = raw.squaredNorm() / strength2_;
    if (strength2_ == 0 || (ratio2 < square(kAbsurd) && ratio2 > square(1 / kAbsurd))) {
      absurd_s_ = 0;
      return in.field.squaredNorm() > 0;
    }
    if ((absurd_s_ += in.span_s) > 3) {
      *this = {};
      state.three(kMagOffset).setZero();
    }
    return false;
  }

  void begin(const EskfParameters& p, State& state) {
    if (strength2_ == 0) {
      strength2_ = sighting_.field.squaredNorm();
      state.errors.forget(kMagOffset, 3, square(p.mag_offset) * strength2_);
      offset_prior_ = WideningPrior(p.mag_offset * std::sqrt(strength2_));
    }
    usual_rotation_ = sighting_.rotation;
    state.three(kLocalField) = sighting_.field;
    state.three(kNearField).setZero();
    state.errors.forget(kLocalField, 3, strength2_);
    state.errors.forget(kNearField, 3, square(p.field_near) * strength2_);
  }

  Compass compass_;
  Sighting sighting_;
  WideningPrior offset_prior_;
  Mat3 usual_rotation_ = Mat3::Identity();  // the mean of level_from_sensor over the last turns
  double strength2_ = 0;                    // of the Earth's field, in the magnetometer's unit
  double level2_ = 0;                       // the recent peak of the squared disturbance
  double heading2_ = 0;                     // rad², the level frame's at the last update
  double absurd_s_ = 0;
  bool uneven_ = false;
};

}  // namespace limbtrack::eskf
