// One hypothesis about a fingertip: an error-state filter, and how well it has foretold the samples.
#pragma once

#include "hand/magnet.hpp"
#include "hand/motion.hpp"

namespace limbtrack::hand {

// All that was measured between two updates.
struct Interval {
  Increment hand, tip;
  Vec3 tip_field = no_reading();   // T at its end; NaN on an axis that is saturated, and on all without a sample
  Vec3 hand_field = no_reading();  // T; only without a magnet
  bool located = false;            // the magnet's field has given the position lately
  double evidence = 0;             // from 0 at rest, where every hypothesis fits, to 1
};

class Filter {
 public:
  State state;
  double cost = 0;         // the negative log likelihood, with the past fading
  double recent_cost = 0;  // the same, as a mean for each of the last updates
  bool expects_iron = false;  // a misfit is put down to iron, and no longer to the hypothesis

  void update(const Interval& interval, const TipPrior& prior) {
    const Advance step = predict(state, interval.hand, interval.tip);
    const double dt = interval.hand.span_s;
    let_iron_change(dt);
    double misfit = hold_still(step, dt, interval.located);
    if (!interval.located || state.at(kPosition).norm() > kReach) misfit += tether(prior, dt);
    if (interval.hand_field.allFinite()) misfit += observe_earth(interval.hand_field);
    if (!interval.tip_field.array().isNaN().all()) misfit += observe_field(step, interval.tip_field, dt);
    const double weight = interval.evidence;
    cost += weight * (misfit - cost * dt / kMemory);
    recent_cost += std::min(1.0, weight * dt / kRecent) * (misfit - recent_cost);
  }

  // The pose part of the way through an interval.
  TipPose pose(const Increment& hand, const Increment& tip) const {
    const Advance step(state, hand, tip);
    const double lag = state.x[kGyrLag];
    const Quat back = exp_map(-lag * step.hand.rate);
    return {back * step.position, (back * step.hand_from_tip * exp_map(lag * step.tip.rate)).normalized(),
            state.variance(kPosition), state.variance(kAngle), 0};
  }

  // As it would be if time ran backwards.
  void turn_round() {
    state.scale(kVelocity, -1);
    state.scale(kHandGyrBias, -1, 6);
    state.scale(kGyrLag, -1, 2);
  }

  bool is_sound() const {
    return state.x.allFinite() && state.covariance.diagonal().minCoeff() >= 0 && std::isfinite(cost) &&
           state.at(kPosition).norm() < 3 * kReach;
  }
  bool is_disturbed() const {
    return state.at(kIron).norm() > 5 * kMicrotesla + 0.02 * strength_ || surprise_ > Observation::kOutlier;
  }
  bool resembles(const Filter& other) const {
    return std::abs(state.hand_from_tip.dot(other.state.hand_from_tip)) > std::cos(TUNE("alike", 6) * kDegree / 2) &&
           (state.at(kPosition) - other.state.at(kPosition)).norm() < 0.01;
  }

 private:
  static constexpr double kReach = 0.25;  // m from the hand's sensor
  static constexpr double kMemory = 1.5, kRecent = 0.7;  // s of movement
  static constexpr double kFingerLength = 0.08;          // m
  static constexpr double kIronLasts = 1.5;              // s

  // The negative logarithm of Student's distribution, but for its width.
  static double penalty(double surprise) { return 6.5 * std::log1p(surprise / 10); }

  void let_iron_change(double dt) {
    const double kept = std::exp(-dt / TUNE("it", kIronLasts));
    const double usual2 = square(TUNE("i0", 0.3) * kMicrotesla) + square(TUNE("i1", 0.003) * strength_);
    const double seen2 = expects_iron ? square(TUNE("ik", 1.0)) * state.at(kIron).squaredNorm() + iron_change2_ : 0;
    state.scale(kIron, kept);
    state.add_noise(kIron, (1 - square(kept)) * (usual2 + seen2));
    iron_change2_ *= std::exp(-dt / TUNE("id", 0.3));
    // Residual errors are not the noise that the filter takes them for, so nothing may become certain.
    state.add_noise(kMoment, square(TUNE("mw", 3e-4)) * dt);
    state.add_noise(kMagBias, square(0.02 * kMicrotesla) * dt);
  }

  // A fingertip that does not turn relative to the hand hardly moves relative to it either.
  double hold_still(const Advance& step, double dt, bool located) {
    const Vec3 position = state.at(kPosition);
    const double turning = (state.hand_from_tip * step.tip.rate - step.hand.rate).norm();
    bending_ = std::max(turning, bending_ * std::exp(-dt / 0.15));
    // Hand and finger often turn as one, which a wrong orientation hides.
    const double misfit = TUNE("rigid", 0.3) * std::log1p(square(turning / 0.1));
    // Where the field gives the position, the bound must not pull at a finger that moves.
    const double speed = TUNE("v0", 0.002) + kFingerLength * bending_ * (located ? 1.5 + bending_ / TUNE("vq", 0.05) : 2);
    if (located && speed > 0.3) return misfit;
    Jacobian h = Jacobian::Zero();
    h.middleCols<3>(kVelocity).setIdentity();
    h.middleCols<3>(kPosition) = -skew(step.hand.rate);
    h.middleCols<3>(kHandGyrBias) = -skew(position);
    Observation still(state, h, step.hand.rate.cross(position) - state.at(kVelocity));
    const double noise = square(speed) * 0.02 / dt, surprise = still.surprise(noise);
    still.apply_robustly(noise);
    return misfit + (located ? 0 : penalty(surprise));
  }

  double tether(const TipPrior& prior, double dt) {
    Observation near = Observation::of(state, kPosition, prior.place - state.at(kPosition));
    const double noise = square(prior.place_spread) / dt, surprise = near.surprise(noise);
    near.apply(noise);
    return surprise / 2;
  }

  double observe_earth(const Vec3& field) {
    Observation earth = Observation::of(state, kEarth, field - state.at(kEarth));
    const double noise = square(TUNE("hn", 4) * kMicrotesla), surprise = earth.surprise(noise);
    earth.apply_robustly(noise);
    return penalty(surprise);
  }

  // The tip's magnetometer reads the magnet, the Earth and iron, as they were a moment ago.
  Vec3 expected_field(const Advance& step, Jacobian& h) const {
    const double lag = state.x[kMagLag], ahead = state.x[kGyrLag] - lag;
    const Quat back = exp_map(-ahead * step.hand.rate);
    const Mat3 into_tip = (back * state.hand_from_tip * exp_map(ahead * step.tip.rate)).conjugate().toRotationMatrix();
    const Vec3 position = back * (state.at(kPosition) - lag * state.at(kVelocity)), earth = back * state.at(kEarth);
    const MagnetField magnet(position - state.at(kCentre), state.at(kMoment));
    const Vec3 field = magnet.dipole + state.x[kElongation] * magnet.by_elongation + earth + state.at(kIron);
    const Mat3 by_position = into_tip * magnet.by_offset;
    const Vec3 bending = state.hand_from_tip * step.tip.rate - step.hand.rate;
    h.middleCols<3>(kAngle) = into_tip * skew(field);
    h.middleCols<3>(kPosition) = by_position;
    h.middleCols<3>(kCentre) = -by_position;
    h.middleCols<3>(kEarth) = h.middleCols<3>(kIron) = into_tip;
    h.middleCols<3>(kMoment) = state.at(kMoment).norm() * into_tip * magnet.by_moment;
    h.middleCols<3>(kMagBias).setIdentity();
    h.col(kElongation) = into_tip * magnet.by_elongation;
    h.col(kGyrLag) =
        into_tip * (field.cross(bending) - step.hand.rate.cross(earth)) - by_position * step.hand.rate.cross(position);
    h.col(kMagLag) = -h.col(kGyrLag) - by_position * state.at(kVelocity);
    const Vec3 ideal = into_tip * field;
    Vec3 reading = ideal + state.at(kMagBias);
    for (int axis = 0; axis < 3; ++axis) {
      h.block<1, 3>(axis, kMagGain + 3 * axis) = ideal.transpose();
      reading[axis] += state.at(kMagGain + 3 * axis).dot(ideal);
    }
    return reading;
  }

  // Of a reading: its noise, the model's errors, and the curvature that a filter far from the truth neglects.
  double field_noise() const {
    const double distance2 = std::max((state.at(kPosition) - state.at(kCentre)).squaredNorm(), square(kNearest));
    const double moved2 = state.at(kMoment).isZero() ? 0 : state.variance(kPosition).sum() / distance2;
    const double curvature = TUNE("ca", 1.0) * moved2 + TUNE("cb", 0.2) * state.variance(kAngle).sum();
    return square(TUNE("mn", 0.8) * kMicrotesla) + (square(TUNE("ms", 0.003)) + square(std::min(curvature, 0.3))) * square(strength_);
  }

  double observe_field(const Advance& step, const Vec3& reading, double dt) {
    Jacobian h = Jacobian::Zero();
    const Vec3 expected = expected_field(step, h);
    Vec3 innovation = reading - expected;
    for (int axis = 0; axis < 3; ++axis) {
      if (!std::isnan(reading[axis])) continue;
      innovation[axis] = 0;
      h.row(axis).setZero();
    }
    strength_ = (expected + innovation).norm();
    Observation field(state, h, innovation);
    const double noise = field_noise(), surprise = field.surprise(noise);
    const double misfit = penalty(surprise) + field.log_volume(noise) / 2 - 3 * std::log(kMicrotesla);
    field.apply_robustly(noise);
    surprise_ += std::min(1.0, dt / 0.2) * (std::min(surprise, 4 * Observation::kOutlier) - surprise_);
    if (surprise > TUNE("ig", 12)) iron_change2_ = std::max(iron_change2_, TUNE("ib", 30) * innovation.squaredNorm());
    return misfit;
  }

  double strength_ = 0;      // T, of the last reading
  double bending_ = 0;       // rad/s, the recent peak of the relative rate
  double surprise_ = 0;      // the recent mean
  double iron_change2_ = 0;  // T², the variance of iron that would explain the recent surprises
};

}  // namespace limbtrack::hand
