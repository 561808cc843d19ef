// How a fingertip's state follows the two inertial sensors.
#pragma once

#include "hand/integrator.hpp"
#include "hand/state.hpp"

namespace limbtrack::hand {

// An increment without a state's biases.
struct Corrected {
  Corrected(const Increment& sum, const Vec3& gyr_bias, const Vec3& acc_bias, double lag_s) {
    const double dt = sum.span_s;
    by_bias = dt * Quat(sum.turn.w() + 1, sum.turn.x(), sum.turn.y(), sum.turn.z()).normalized().toRotationMatrix();
    const Vec3 drift = by_bias * gyr_bias;
    const Vec3 extra = lag_s * sum.velocity_by_lag - by_bias * acc_bias - drift.cross(sum.velocity) / 2;
    turn = (exp_map(-drift) * sum.turn).normalized();
    velocity = sum.velocity + extra;
    shift = sum.shift + extra * (dt / 2);
    rate = sum.rate - gyr_bias;
  }

  Mat3 by_bias;  // the turn, integrated over the interval
  Quat turn;
  Vec3 velocity, shift, rate;
};

// The moving states at the end of an interval.
struct Advance {
  Advance(const State& state, const Increment& hand_sum, const Increment& tip_sum)
      : hand(hand_sum, state.at(kHandGyrBias), state.at(kHandAccBias), state.x[kGyrLag]),
        tip(tip_sum, state.at(kTipGyrBias), state.at(kTipAccBias), state.x[kGyrLag]) {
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

namespace noise {
constexpr double kGyr = 0.015 * kDegree;        // rad/s/√Hz
constexpr double kGyrBiasWalk = 0.005 * kDegree;  // rad/s/√s
constexpr double kEarthAtRest = 0.05 * kMicrotesla;  // T/√s
}  // namespace noise

inline Transition transition_of(const State& state, const Advance& step, const Increment& hand, const Increment& tip) {
  const double dt = hand.span_s;
  const Mat3 back = step.hand.turn.conjugate().toRotationMatrix(), turn = state.hand_from_tip.toRotationMatrix();
  const Mat3 by_hand_bias = back * step.hand.by_bias, by_tip_bias = back * turn * step.tip.by_bias;
  Transition f = Transition::Zero();
  const auto put = [&f](int row, int column, const Mat3& block) { f.block<3, 3>(row, column) = block; };
  put(kVelocity, kAngle, -back * skew(turn * step.tip.velocity));
  put(kVelocity, kHandAccBias, by_hand_bias);
  put(kVelocity, kTipAccBias, -by_tip_bias);
  f.block<3, 1>(kVelocity, kGyrLag) = back * (turn * tip.velocity_by_lag - hand.velocity_by_lag);
  f.middleRows<3>(kPosition) = f.middleRows<3>(kVelocity) * (dt / 2);
  put(kPosition, kVelocity, back * dt);
  for (const int index : {kAngle, kPosition, kVelocity, kEarth}) put(index, index, back);
  put(kAngle, kTipGyrBias, -by_tip_bias);
  put(kAngle, kHandGyrBias, by_hand_bias);
  put(kPosition, kHandGyrBias, -skew(step.position) * by_hand_bias);
  put(kVelocity, kHandGyrBias, -skew(step.velocity) * by_hand_bias);
  put(kEarth, kHandGyrBias, -skew(step.earth) * by_hand_bias);
  return f;
}

inline void add_motion_noise(State& state, const Advance& step, const Increment& hand, const Increment& tip) {
  const double dt = hand.span_s;
  const auto angle_noise = [dt](const Increment& sum) {
    return (square(noise::kGyr) + square(TUNE("gs", 0.003)) * sum.rate.squaredNorm()) * dt + sum.angle_variance;
  };
  // An error in the hand's turn moves all that is given along its axes.
  Eigen::Matrix<double, kMoving, 3> by_turn;
  by_turn << Mat3::Identity(), -skew(step.position), -skew(step.velocity), -skew(step.earth);
  state.covariance.topLeftCorner<kMoving, kMoving>() += angle_noise(hand) * by_turn.lazyProduct(by_turn.transpose());
  state.add_noise(kAngle, angle_noise(tip));

  const double pushed2 = (state.hand_from_tip * tip.velocity - hand.velocity).squaredNorm() / (dt + 1e-9);
  const double hand_turning = std::min(hand.rate.norm(), 2.0), tip_turning = std::min(tip.rate.norm(), 2.0);
  const double velocity_noise = (square(TUNE("an", 0.006)) + square(TUNE("at", 0.005)) * (hand_turning + tip_turning)) * dt +
                                square(TUNE("as", 0.002)) * pushed2 + hand.velocity_variance + tip.velocity_variance;
  state.add_noise(kVelocity, velocity_noise);
  state.add_noise(kPosition, velocity_noise * square(dt) / 3);
  state.add_noise(kEarth, (square(noise::kEarthAtRest) + square(TUNE("ew", 1.0) * kMicrotesla) * hand_turning) * dt);
  state.add_noise(kHandGyrBias, square(noise::kGyrBiasWalk) * dt, 6);
  state.add_noise(kHandAccBias, (square(0.001) + square(TUNE("aw", 0.005)) * hand_turning) * dt);
  state.add_noise(kTipAccBias, (square(0.001) + square(TUNE("aw", 0.005)) * tip_turning) * dt);
}

inline Advance predict(State& state, const Increment& hand, const Increment& tip) {
  const Advance step(state, hand, tip);
  state.propagate(transition_of(state, step, hand, tip));
  add_motion_noise(state, step, hand, tip);
  state.hand_from_tip = step.hand_from_tip.normalized();
  state.set(kPosition, step.position);
  state.set(kVelocity, step.velocity);
  state.set(kEarth, step.earth);
  return step;
}

}  // namespace limbtrack::hand
