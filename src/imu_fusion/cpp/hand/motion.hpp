// How a fingertip's state follows the two inertial sensors.
#pragma once

#include "hand/integrator.hpp"
#include "hand/state.hpp"

namespace limbtrack::hand {

// The rotation vector of an increment, which is small.
inline Vec3 angle_of(const Increment& sum) { return 2.0 * sum.turn.v; }

// An increment without a state's biases.
struct Corrected {
  __attribute__((noinline)) Corrected(const Increment& sum, const Vec3& gyr_bias, const Vec3& acc_bias,
                                      const Matrix<6>& gain, double lag_s, const Vec3& excess_turn = {}) {
    const double dt = sum.span_s;
    const Mat3 middle = Quat{sum.turn.v, sum.turn.w + 1}.normalized().toRotationMatrix();
    by_bias = dt * middle;
    by_acc_gain = middle * by_gain(middle.transpose() * sum.velocity);
    const Vec3 drift = by_bias * gyr_bias + excess_turn;
    const Vec3 extra =
        lag_s * sum.velocity_by_lag - by_bias * acc_bias - by_acc_gain * gain - drift.cross(sum.velocity) / 2;
    turn = (exp_map(-drift) * sum.turn).normalized();
    velocity = sum.velocity + extra;
    shift = sum.shift + extra * (dt / 2);
    rate = sum.rate - gyr_bias;
  }

  Mat3 by_bias;  // the turn, integrated over the interval
  Matrix<3, 6> by_acc_gain;
  Quat turn;
  Vec3 velocity, shift, rate;
};

// The moving states at the end of an interval.
struct Advance {
  __attribute__((noinline)) Advance(const State& state, const Increment& hand_sum, const Increment& tip_sum)
      : hand(hand_sum, state.at(kHandGyrBias), state.at(kHandAccBias), state.x.block<6>(kHandAccGain),
             state.x[kGyrLag]),
        tip(tip_sum, state.at(kTipGyrBias), state.at(kTipAccBias), state.x.block<6>(kTipAccGain), state.x[kGyrLag],
            Mat3{state.x.block<9>(kTipGyrGain).values} * angle_of(tip_sum)) {
    const Quat back = hand.turn.conjugate(), &turn = state.hand_from_tip;
    hand_from_tip = back * turn * tip.turn;
    position = back * (state.at(kPosition) + state.at(kVelocity) * hand_sum.span_s + turn * tip.shift - hand.shift);
    velocity = back * (state.at(kVelocity) + turn * tip.velocity - hand.velocity);
    earth = back * state.at(kEarth);
  }

  Corrected hand, tip;
  Quat hand_from_tip;
  Vec3 position, velocity, earth;
};

inline Transition transition_of(const State& state, const Advance& step, const Increment& hand, const Increment& tip) {
  const double dt = hand.span_s;
  const Mat3 back = step.hand.turn.conjugate().toRotationMatrix(), turn = state.hand_from_tip.toRotationMatrix();
  const Mat3 by_hand_bias = back * step.hand.by_bias, by_tip_bias = back * turn * step.tip.by_bias;
  Transition f;
  f.put(kVelocity, kAngle, -back * skew(turn * step.tip.velocity));
  f.put(kVelocity, kHandAccBias, by_hand_bias);
  f.put(kVelocity, kTipAccBias, -by_tip_bias);
  f.put(kVelocity, kHandAccGain, back * step.hand.by_acc_gain);
  f.put(kVelocity, kTipAccGain, -(back * turn) * step.tip.by_acc_gain);
  f.put(kVelocity, kGyrLag, back * (turn * tip.velocity_by_lag - hand.velocity_by_lag));
  f.put(kPosition, 0, f.block<3, kDriving>(kVelocity) * (dt / 2));
  f.put(kPosition, kVelocity, back * dt);
  for (const int index : {kAngle, kPosition, kVelocity, kEarth}) f.put(index, index, back);
  f.put(kAngle, kTipGyrBias, -by_tip_bias);
  for (int axis = 0; axis < 3; ++axis) f.put(kAngle, kTipGyrGain + 3 * axis, -angle_of(tip)[axis] * (back * turn));
  f.put(kAngle, kHandGyrBias, by_hand_bias);
  f.put(kPosition, kHandGyrBias, -skew(step.position) * by_hand_bias);
  f.put(kVelocity, kHandGyrBias, -skew(step.velocity) * by_hand_bias);
  f.put(kEarth, kHandGyrBias, -skew(step.earth) * by_hand_bias);
  return f;
}

inline void add_motion_noise(State& state, const Increment& hand, const Increment& tip) {
  const double dt = hand.span_s;
  const auto angle_noise = [dt](const Increment& sum, double per_rate) {
    return (square(gyr::kDensity) + square(per_rate) * sum.rate.squaredNorm()) * dt + sum.angle_variance;
  };
  // An error in the hand's turn moves all that is given along its axes.
  Matrix<kMoving, 3> by_turn;
  by_turn.put(kAngle, 0, Mat3::Identity());
  for (const int index : {kPosition, kVelocity, kEarth}) by_turn.put(index, 0, -skew(state.at(index)));
  state.add_noise(kAngle, (angle_noise(hand, gyr::kPerRate) * by_turn) * by_turn.transpose());
  state.add_noise(kAngle, angle_noise(tip, gyr::kTipPerRate));

  // Sway leads nowhere, and brisk movement comes back to where it was.
  const auto turning = [](const Increment& sum) { return std::clamp(sum.rate.norm() - 0.04, 0.0, 2.0); };
  const double pushed2 = (state.hand_from_tip * tip.velocity - hand.velocity).squaredNorm() / (dt + 1e-9);
  const double hand_turning = turning(hand), tip_turning = turning(tip);
  const double velocity_noise = (square(acc::kDensity) + square(acc::kPerTurn) * (hand_turning + tip_turning)) * dt +
                                square(acc::kPerForce) * pushed2 + hand.velocity_variance + tip.velocity_variance;
  state.add_noise(kVelocity, velocity_noise);
  state.add_noise(kPosition, velocity_noise * square(dt) / 3);
  state.add_noise(kEarth, (square(earth::kWalk) + square(earth::kPerTurn) * hand_turning) * dt);
  state.add_noise(kHandGyrBias, square(gyr::kBiasWalk) * dt, 6);
  state.add_noise(kHandAccBias, (square(acc::kBiasWalk) + square(acc::kBiasPerTurn) * hand_turning) * dt);
  state.add_noise(kTipAccBias, (square(acc::kBiasWalk) + square(acc::kBiasPerTurn) * tip_turning) * dt);
}

inline Advance predict(State& state, const Increment& hand, const Increment& tip) {
  const Advance step(state, hand, tip);
  state.propagate(transition_of(state, step, hand, tip));
  add_motion_noise(state, hand, tip);
  state.hand_from_tip = step.hand_from_tip.normalized();
  state.set(kPosition, step.position);
  state.set(kVelocity, step.velocity);
  state.set(kEarth, step.earth);
  return step;
}

}  // namespace limbtrack::hand
