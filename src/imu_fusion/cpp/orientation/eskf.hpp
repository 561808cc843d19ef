// The error-state filter for one IMU.
#pragma once

#include <cstdint>

#include "common/flags.hpp"
#include "common/so3.hpp"
#include "orientation/guard.hpp"
#include "orientation/levelling.hpp"

namespace limbtrack {

struct EskfParameters {
  double gyr_density = 3e-4;    // rad/s/√Hz
  double gyr_bias_walk = 3e-5;  // rad/s/√s
  double acc_density = 3e-3;    // m/s²/√Hz
  double mag_noise = 0.015;     // of one sample, as a share of the field
  double gyr_range = 0;         // rad/s; zero if unknown
  double acc_range = 0;         // m/s²; zero if unknown
};

class Eskf {
 public:
  explicit Eskf(const EskfParameters& parameters = {}) : parameters_(parameters) {
    p_.diagonal() << 0.01, 0.01, 1e-4, 1e-4, 1e-4, 1e-4, 0.1, 0.1;
  }

  void reset() { *this = Eskf(parameters_); }
  bool started() const { return started_; }
  Quat orientation() const { return q_; }
  Vec3 gyr_bias() const { return bias_; }
  Vec3 angular_velocity() const { return rate_; }
  Mat3 covariance() const { return p_.topLeftCorner<3, 3>(); }
  Mat3 gyr_bias_covariance() const { return p_.block<3, 3>(3, 3); }
  std::uint32_t flags() const { return flags_; }

  void update(double dt, const Vec3& gyr, const Vec3& acc, const Vec3& mag = no_reading()) {
    waited_ += dt;
    if (usable_mag(mag) && started_) field_ += q_ * mag.normalized();
    if (!usable_gyr(gyr) || !usable_acc(acc)) return;
    dt = std::min(waited_, 0.2);
    waited_ = 0;
    if (!started_) {
      q_ = usable_mag(mag) ? align(acc, mag) : levelling(acc);
      if (usable_mag(mag)) p_(2, 2) = 0.1;
      started_ = true;
      return;
    }
    rate_ = gyr - bias_;
    q_ = (q_ * exp_map(rate_ * dt)).normalized();
    velocity_ += (q_ * acc).head<2>() * dt;
    still_s_ = rate_.norm() < 2 * kDegree ? still_s_ + dt : 0;
    turn_ += rate_ * dt;
    if ((span_ += dt) >= 0.05) correct();
  }

 private:
  void observe(int index, double error, double variance) {
    const Eigen::Matrix<double, 8, 1> gain = p_.col(index) / (p_(index, index) + variance);
    x_ += gain * (error - x_[index]);
    p_ -= (gain * p_.row(index)).eval();
  }

  void correct() {
    Eigen::Matrix<double, 8, 8> f = Eigen::Matrix<double, 8, 8>::Identity();
    f.block<3, 3>(0, 3) = -span_ * q_.toRotationMatrix();
    f(6, 1) = kGravity * span_;
    f(7, 0) = -kGravity * span_;
    p_ = f.lazyProduct(p_).eval().lazyProduct(f.transpose());
    p_.diagonal().head<3>().array() += square(parameters_.gyr_density) * span_ + 1e-5 * turn_.squaredNorm() / span_;
    p_.diagonal().segment<3>(3).array() += square(parameters_.gyr_bias_walk) * span_;
    x_.setZero();
    for (int i = 0; i < 2; ++i) observe(6 + i, -velocity_[i], 0.02 / span_);
    const bool at_rest = still_s_ > 1.5, has_field = field_.squaredNorm() > 0;
    for (int i = 0; at_rest && i < 3; ++i) observe(3 + i, turn_[i] / span_, 1e-6 / span_);
    if (has_field) observe(2, angle_to_north(field_), 0.01 / span_);
    q_ = exp_map(x_.head<3>()) * q_;
    bias_ += x_.segment<3>(3);
    velocity_ += x_.tail<2>();
    flags_ = (at_rest ? kAtRest : 0U) | (has_field ? 0U : kNoField);
    span_ = 0;
    field_ = turn_ = Vec3::Zero();
  }

  EskfParameters parameters_;
  Quat q_ = Quat::Identity();
  Vec3 bias_ = Vec3::Zero(), rate_ = Vec3::Zero(), field_ = Vec3::Zero(), turn_ = Vec3::Zero();
  Eigen::Vector2d velocity_ = Eigen::Vector2d::Zero();
  Eigen::Matrix<double, 8, 8> p_ = Eigen::Matrix<double, 8, 8>::Zero();
  Eigen::Matrix<double, 8, 1> x_ = Eigen::Matrix<double, 8, 1>::Zero();
  double waited_ = 0, span_ = 0, still_s_ = 0;
  std::uint32_t flags_ = 0;
  bool started_ = false;
};

}  // namespace limbtrack
