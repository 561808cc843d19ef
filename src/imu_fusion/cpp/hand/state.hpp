// The state of one fingertip relative to the hand, and the Kalman algebra on it.
#pragma once

#include "hand/model.hpp"

namespace limbtrack::hand {

// Vectors are along the axes of the hand's sensor, and a bias along those of its own. Gravity acts on both sensors
// alike, so neither it nor the hand's attitude is needed.
enum Index : int {
  kAngle = 0,         // rad, the error of hand_from_tip
  kPosition = 3,      // m
  kVelocity = 6,      // m/s, the tip's velocity in the room less the hand's
  kEarth = 9,         // T
  kHandGyrBias = 12,  // rad/s
  kTipGyrBias = 15,
  kHandAccBias = 18,  // m/s²
  kTipAccBias = 21,
  kGyrLag = 24,    // s by which the gyroscopes are behind the accelerometers
  kMagLag = 25,    // s, the same for the magnetometer
  kMagBias = 26,   // T
  kIron = 29,      // T, a field at the tip that comes and goes
  kMoment = 32,    // A·m²; its error is a share of the moment
  kCentre = 35,    // m, of the magnet
  kElongation = 38,  // m²
  kMagGain = 39,
  kStates = 48,
  kMoving = kHandGyrBias,  // the states before this one are integrated
  kDriving = kMagLag,      // and those before this one take part in that
};

using Vector = Eigen::Matrix<double, kStates, 1>;
using Covariance = Eigen::Matrix<double, kStates, kStates>;
using Jacobian = Eigen::Matrix<double, 3, kStates>;
using Transition = Eigen::Matrix<double, kMoving, kDriving>;

struct State {
  Quat hand_from_tip = Quat::Identity();
  Vector x = Vector::Zero();
  Covariance covariance = Covariance::Zero();

  Vec3 at(int index) const { return x.segment<3>(index); }
  void set(int index, const Vec3& value) { x.segment<3>(index) = value; }
  Vec3 variance(int index) const { return covariance.diagonal().segment<3>(index); }

  void add_noise(int index, double variance, int count = 3) {
    for (int i = index; i < index + count; ++i) covariance(i, i) += variance;
  }

  // Multiplies states by a factor.
  void scale(int index, double factor, int count = 3) {
    x.segment(index, count) *= factor;
    covariance.middleRows(index, count) *= factor;
    covariance.middleCols(index, count) *= factor;
  }

  __attribute__((noinline)) void propagate(const Transition& transition) {
    Eigen::Matrix<double, kStates, kMoving> moved = Eigen::Matrix<double, kStates, kMoving>::Zero();
    for (int row = 0; row < kMoving; ++row) {
      for (int k = 0; k < kDriving; ++k) {
        if (transition(row, k) != 0) moved.col(row) += transition(row, k) * covariance.col(k);
      }
    }
    covariance.leftCols<kMoving>() = moved;
    covariance.topRows<kMoving>() = moved.transpose();
    for (int row = 0; row < kMoving; ++row) {
      for (int column = 0; column <= row; ++column) {
        covariance(row, column) = covariance(column, row) = transition.row(row).dot(moved.col(column).head<kDriving>());
      }
    }
  }

  void correct(const Vector& error) {
    const Vec3 moment = at(kMoment);
    x += error;
    hand_from_tip = (exp_map(at(kAngle)) * hand_from_tip).normalized();
    set(kAngle, Vec3::Zero());
    const Vec3 axis = moment.normalized(), change = error.segment<3>(kMoment);
    set(kMoment, std::exp(change.dot(axis)) * (exp_map(axis.cross(change)) * moment));
  }
};

// Three numbers that were measured, held against a state. They can be judged before they are used.
class Observation {
 public:
  __attribute__((noinline)) Observation(State& state, const Jacobian& jacobian, const Vec3& innovation)
      : state_(state), innovation_(innovation) {
    cross_.setZero();
    for (int k = 0; k < kStates; ++k) {
      for (int row = 0; row < 3; ++row) {
        if (jacobian(row, k) != 0) cross_.col(row) += jacobian(row, k) * state.covariance.col(k);
      }
    }
    predicted_ = jacobian.lazyProduct(cross_);
  }

  // Of three states as they are.
  static Observation of(State& state, int index, const Vec3& innovation) {
    Jacobian jacobian = Jacobian::Zero();
    jacobian.middleCols<3>(index).setIdentity();
    return {state, jacobian, innovation};
  }

  // The squared innovation in standard deviations: three on average.
  double surprise(double noise) const { return innovation_.dot(spread(noise).inverse() * innovation_); }
  double log_volume(double noise) const { return std::log(spread(noise).determinant()); }

  __attribute__((noinline)) void apply(double noise) {
    const Mat3 total = spread(noise);
    const Eigen::Matrix<double, kStates, 3> gain = cross_.lazyProduct(total.inverse());
    Covariance& covariance = state_.covariance;
    for (int k = 0; k < kStates; ++k) {
      for (int i = k; i < kStates; ++i) {
        covariance(i, k) -= gain(i, 0) * cross_(k, 0) + gain(i, 1) * cross_(k, 1) + gain(i, 2) * cross_(k, 2);
      }
      for (int i = 0; i < k; ++i) covariance(i, k) = covariance(k, i);
    }
    state_.correct(gain.lazyProduct(innovation_));
  }

  // With the weight that Student's distribution gives it, so that an outlier does little.
  void apply_robustly(double noise) {
    const double excess = surprise(noise) / kOutlier - 1;
    apply(excess > 0 ? noise + excess * (noise + predicted_.trace() / 3) : noise);
  }

  static constexpr double kOutlier = 12;

 private:
  Mat3 spread(double noise) const { return (predicted_ + predicted_.transpose()) / 2 + noise * Mat3::Identity(); }

  State& state_;
  Vec3 innovation_;
  Eigen::Matrix<double, kStates, 3> cross_;
  Mat3 predicted_;
};

}  // namespace limbtrack::hand
