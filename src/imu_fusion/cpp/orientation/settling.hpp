// Finds gravity from any attitude and in any motion, where the error-state filter's small angles do not hold.
#pragma once

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "orientation/parameters.hpp"
#include "orientation/state.hpp"

namespace limbtrack::eskf {

// Integrated twice in a frame that does not turn, the force is a parabola plus the sensor's bounded movement.
// The least-squares parabola's curvature is gravity.
class Settling {
 public:
  void add(const Interval& in) {
    position_ += in.span_s * (velocity_ + 0.5 * in.force);
    velocity_ += in.force;
    age_s_ += in.span_s;
    const Vec3 powers(1, age_s_, square(age_s_) / 2);
    normal_ += powers * powers.transpose();
    moments_ += position_ * powers.transpose();
    force2_ += in.force2;
    rate2_ += in.rate2;
    field_ += in.field;
    fit_ = normal_(0, 0) < 4 ? Mat3(velocity_ / age_s_ * Vec3::UnitZ().transpose()) : moments_ * normal_.inverse();
    swing2_ += (velocity_ - fit_.col(1) - age_s_ * gravity()).squaredNorm() * in.span_s;
  }

  void turn(const Quat& correction) {
    const Mat3 r = correction.toRotationMatrix();
    for (Vec3* vector : {&position_, &velocity_, &field_}) *vector = r * *vector;
    for (Mat3* vectors : {&moments_, &fit_}) *vectors = r * *vectors;
  }

  double age_s() const { return age_s_; }
  Vec3 gravity() const { return fit_.col(2); }
  const Vec3& field() const { return field_; }

  // Whether the readings are large enough to hold gravity. In brisk motion that is told only after a while.
  bool has_gravity() const { return gravity().squaredNorm() > square(kGravity / 2); }

  // The mean square of the speed, (m/s)², roughly.
  double speed2(const EskfParameters& p) const {
    const double shaking2 = std::max(force2_ - velocity_.squaredNorm() / age_s_, 0.0);
    return (swing2_ + square(p.lever_m) * rate2_ + square(0.1) * shaking2) / age_s_;
  }

  bool done(const EskfParameters& p) const {
    return has_gravity() && age_s_ > std::min(0.25 + p.settle_s * std::sqrt(speed2(p)), 2.97);
  }

 private:
  Vec3 position_ = Vec3::Zero(), velocity_ = Vec3::Zero(), field_ = Vec3::Zero();
  Mat3 normal_ = Vec3::UnitX().asDiagonal(), moments_ = Mat3::Zero(), fit_ = Mat3::Zero();
  double age_s_ = 0, force2_ = 0, rate2_ = 0, swing2_ = 0;
};

}  // namespace limbtrack::eskf
