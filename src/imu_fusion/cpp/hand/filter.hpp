// One hypothesis about a fingertip: an error-state filter, and how well it has foretold the samples.
#pragma once

#include "hand/anchor.hpp"
#include "hand/learning.hpp"
#include "hand/magnet.hpp"
#include "hand/stillness.hpp"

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
  double cost = 0;            // the negative log likelihood, with the past fading
  double recent_cost = 0;     // the same, as a mean for each of the last updates
  double oddness = 0;         // the negative log prior of its magnet and its Earth's field, which does not fade
  bool expects_iron = false;  // a misfit is put down to iron, and no longer to the hypothesis

  __attribute__((noinline)) void update(const Interval& interval, const TipPrior& prior, const MagnetPrior& magnet) {
    const Advance step = predict(state, interval.hand, interval.tip);
    const double dt = interval.hand.span_s;
    let_iron_change(dt);
    learning_.step(state, magnet, dt, interval.evidence, step.hand.rate.norm(), is_disturbed() && !expects_iron);
    hand_stillness_.observe(state, kHandGyrBias, interval.hand);
    tip_stillness_.observe(state, kTipGyrBias, interval.tip);
    double misfit = hold_still(step, dt, interval.located);
    if (!interval.located || state.at(kPosition).norm() > kReach) misfit += tether(prior, dt);
    if (interval.hand_field.allFinite()) misfit += observe_earth(interval.hand_field);
    if (has_an_axis(interval.tip_field)) misfit += observe_field(step, interval.tip_field, dt);
    if (interval.located && interval.tip_field.allFinite() && !is_disturbed()) {
      anchor_.observe(state, interval.tip_field, step.hand.rate.norm(), bending_, dt);
    }
    const double weight = interval.evidence;
    calm_s_ = state.at(kIron).norm() > 3 * kMicrotesla || surprise_ > 4 ? 0 : calm_s_ + weight * dt;
    cost += weight * (misfit - cost * dt / kMemory);
    recent_cost += std::min(1.0, weight * dt / kRecent) * (misfit - recent_cost);
  }

  double score() const { return cost + oddness; }
  // What a turning hand has shown of the magnet outweighs what the rig states.
  double recent_score() const { return recent_cost + 0.03 * oddness * std::exp(-learning_.turned() / 1.5); }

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
    hand_stillness_ = tip_stillness_ = {};
  }

  bool is_sound() const {
    return state.x.allFinite() && (state.variance(kAngle) + state.variance(kPosition)).sum() > 0 &&
           std::isfinite(cost) && state.at(kPosition).norm() < 3 * kReach;
  }
  bool is_disturbed() const {
    return state.at(kIron).norm() > 5 * kMicrotesla + 0.02 * strength_ || surprise_ > Observation::kOutlier;
  }
  bool fits_well() const { return calm_s_ > kCalm; }
  bool resembles(const Filter& other) const {
    return std::abs(state.hand_from_tip.dot(other.state.hand_from_tip)) > std::cos(kAlike / 2) &&
           (state.at(kPosition) - other.state.at(kPosition)).norm() < 0.01;
  }

 private:
  static constexpr double kReach = 0.25;                 // m from the hand's sensor
  static constexpr double kMemory = 1.5, kRecent = 0.7;  // s of movement
  static constexpr double kFingerLength = 0.08;          // m
  static constexpr double kAlike = 6 * kDegree;          // two hypotheses this close are one
  static constexpr double kCreep = 0.008;                // m/s of a fingertip that does not turn, at 50 Hz
  static constexpr double kSlowBending = 0.1;            // rad/s; above it the rate says little of the speed
  static constexpr double kCalm = 1.5;                   // s of movement
  static constexpr double kAsOneWeight = 0.3;

  // The negative logarithm of Student's distribution, but for its width.
  static double penalty(double surprise) { return 6.5 * std::log1p(surprise / 10); }

  void let_iron_change(double dt) {
    const double kept = std::exp(-dt / iron::kLasts);
    const double usual2 = square(iron::kUsual) + square(iron::kUsualShare * strength_);
    const double seen2 =
        expects_iron ? square(iron::kSelfExcitation) * state.at(kIron).squaredNorm() + iron_change2_ : 0;
    state.scale(kIron, kept);
    state.add_noise(kIron, (1 - square(kept)) * (usual2 + seen2));
    iron_change2_ *= std::exp(-dt / iron::kOnsetLasts);
    state.add_noise(kMagBias, square(mag::kBiasWalk) * dt);
  }

  // A fingertip that does not turn relative to the hand hardly moves relative to it either.
  double hold_still(const Advance& step, double dt, bool located) {
    const Vec3 position = state.at(kPosition);
    const double turning = (state.hand_from_tip * step.tip.rate - step.hand.rate).norm();
    bending_ = std::max(turning, bending_ * std::exp(-dt / 0.15));
    // Hand and finger often turn as one, which a wrong orientation hides.
    const double misfit = kAsOneWeight * std::log1p(square(turning / 0.1));
    // Where the field gives the position, the bound must not pull at a finger that moves.
    const double speed = kCreep * std::clamp(bending_ / 0.04, 0.15, 1.0) +
                         kFingerLength * bending_ * (located ? 1.5 + bending_ / kSlowBending : 2);
    if (located && speed > 0.3) return misfit;
    Jacobian h;
    h.put(0, kVelocity, Mat3::Identity());
    h.put(0, kPosition, -skew(step.hand.rate));
    h.put(0, kHandGyrBias, -skew(position));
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
    const double noise = square(mag::kOnHand), surprise = earth.surprise(noise);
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
    h.put(0, kAngle, into_tip * skew(field));
    h.put(0, kPosition, by_position);
    h.put(0, kCentre, -by_position);
    for (const int index : {kEarth, kIron}) h.put(0, index, into_tip);
    h.put(0, kMoment, state.at(kMoment).norm() * into_tip * magnet.by_moment);
    h.put(0, kMagBias, Mat3::Identity());
    h.put(0, kElongation, into_tip * magnet.by_elongation);
    const Vec3 by_lag =
        into_tip * (field.cross(bending) - step.hand.rate.cross(earth)) - by_position * step.hand.rate.cross(position);
    h.put(0, kGyrLag, by_lag);
    h.put(0, kMagLag, -by_lag - by_position * state.at(kVelocity));
    const Vec3 ideal = into_tip * field;
    h.put(0, kMagGain, by_gain(ideal));
    return ideal + by_gain(ideal) * state.x.block<6>(kMagGain) + state.at(kMagBias);
  }

  // Of a reading: its noise, the model's errors, and the curvature that a filter far from the truth neglects.
  double field_noise() const {
    const double distance2 = std::max((state.at(kPosition) - state.at(kCentre)).squaredNorm(), square(kNearest));
    const double moved2 = state.at(kMoment).isZero() ? 0 : state.variance(kPosition).sum() / distance2;
    const double curvature = 0.5 * moved2 + 0.1 * state.variance(kAngle).sum();
    return square(mag::kNoise) + (square(mag::kNoiseShare) + square(std::min(curvature, 0.3))) * square(strength_);
  }

  double observe_field(const Advance& step, const Vec3& reading, double dt) {
    Jacobian h;
    const Vec3 expected = expected_field(step, h);
    Vec3 innovation = reading - expected;
    for (int axis = 0; axis < 3; ++axis) {
      if (!std::isnan(reading[axis])) continue;
      innovation[axis] = 0;
      h.put(axis, 0, Matrix<1, kStates>());
    }
    strength_ = (expected + innovation).norm();
    Observation field(state, h, innovation);
    const double noise = field_noise(), surprise = field.surprise(noise);
    const double misfit = penalty(surprise) + field.log_volume(noise) - 3 * std::log(kMicrotesla);
    field.apply_robustly(noise);
    surprise_ += std::min(1.0, dt / 0.2) * (std::min(surprise, 4 * Observation::kOutlier) - surprise_);
    if (surprise > iron::kAlarm)
      iron_change2_ = std::max(iron_change2_, square(iron::kOnset) * innovation.squaredNorm());
    return misfit;
  }

  Learning learning_;
  Anchor anchor_;
  Stillness hand_stillness_, tip_stillness_;
  double calm_s_ = 0;        // of movement, since the last misfit
  double strength_ = 0;      // T, of the last reading
  double bending_ = 0;       // rad/s, the recent peak of the relative rate
  double surprise_ = 0;      // the recent mean
  double iron_change2_ = 0;  // T², the variance of iron that would explain the recent surprises
};

}  // namespace limbtrack::hand
