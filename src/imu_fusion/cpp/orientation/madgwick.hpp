// The gradient-descent filter of Madgwick, Harrison and Vaidyanathan (2011), for six and nine axes.
#pragma once

#include <cmath>
#include <cstdint>

#include "common/flags.hpp"
#include "common/so3.hpp"
#include "orientation/guard.hpp"
#include "orientation/levelling.hpp"

namespace limbtrack {

// Half the gradient of |Rᵀ(q) reference − measured|² over q's x y z w, both vectors of unit length. R(q) has the
// paper's form, with ones on the diagonal: it decides the part of the gradient along q, and so the step's length.
inline Eigen::Vector4d madgwick_gradient(const Quat& q, const Vec3& reference, const Vec3& measured) {
  const Vec3 u = q.vec();
  const Vec3 error = q.conjugate() * reference - measured;
  Eigen::Vector4d gradient;
  gradient.head<3>() = -2 * q.w() * reference.cross(error) +
                       2 * (u.dot(reference) * error + u.dot(error) * reference - 2 * reference.dot(error) * u);
  gradient.w() = -2 * u.cross(reference).dot(error);
  return gradient;
}

// One step of q̇ = ½ q ⊗ ω − gain ∇f / |∇f|.
inline Quat madgwick_step(const Quat& q, const Vec3& gyr, const Eigen::Vector4d& gradient, double gain, double dt) {
  Eigen::Vector4d rate = 0.5 * (q * Quat(0, gyr.x(), gyr.y(), gyr.z())).coeffs();
  if (gradient.squaredNorm() > 1e-24) rate -= gain * gradient.normalized();
  return Quat(q.coeffs() + rate * dt).normalized();
}

struct MadgwickParameters {
  double gain = 0.1;  // β, rad/s; the paper has 0.033 for six axes and 0.041 for nine, imu_filter_madgwick 0.1
  double zeta = 0;    // ζ, rad/s², how fast the gyroscope's bias is followed
};

// Takes readings as Eskf does. Inside, north is +x as in the paper; orientation() is ENU.
class Madgwick {
 public:
  explicit Madgwick(const MadgwickParameters& parameters = {}) : parameters_(parameters) {}

  void reset() { *this = Madgwick(parameters_); }
  bool started() const { return started_; }
  Quat orientation() const { return yaw(kPi / 2) * nwu_from_sensor_; }
  const Vec3& gyr_bias() const { return bias_; }
  Mat3 covariance() const { return Mat3::Zero(); }  // unknown, as in REP-145
  std::uint32_t flags() const { return flags_; }

  void set_orientation(const Quat& world_from_sensor) {
    nwu_from_sensor_ = yaw(-kPi / 2) * world_from_sensor;
    started_ = true;
  }

  void update(double dt, const Vec3& gyr, const Vec3& acc, const Vec3& mag = no_reading()) {
    waited_s_ += dt;
    field_age_s_ += dt;
    if (usable_mag(mag)) {
      mag_ = mag;
      field_age_s_ = 0;
    }
    if (!usable_gyr(gyr)) return;
    const bool has_acc = usable_acc(acc) && acc.squaredNorm() > 0, has_mag = field_age_s_ < kHold;
    flags_ = (has_mag ? 0U : kNoField) | (waited_s_ > kHold ? kGap : 0U);
    if (started_) {
      advance(std::min(waited_s_, kHold), gyr, has_acc ? gradient(acc, has_mag) : Eigen::Vector4d::Zero());
    } else if (has_acc) {
      set_orientation(has_mag ? align(acc, mag_) : levelling(acc));
    }
    waited_s_ = 0;
  }

 private:
  static constexpr double kHold = 0.15;  // s for which a reading stands in for later ones

  Eigen::Vector4d gradient(const Vec3& acc, bool has_mag) const {
    const Eigen::Vector4d gravity = madgwick_gradient(nwu_from_sensor_, Vec3::UnitZ(), acc.normalized());
    if (!has_mag) return gravity;
    const Vec3 measured = mag_.normalized(), field = nwu_from_sensor_ * measured;
    return gravity + madgwick_gradient(nwu_from_sensor_, {field.head<2>().norm(), 0, field.z()}, measured);
  }

  void advance(double dt, const Vec3& gyr, const Eigen::Vector4d& gradient) {
    if (parameters_.zeta > 0 && gradient.squaredNorm() > 1e-24) {
      bias_ += 2 * parameters_.zeta * dt * (nwu_from_sensor_.conjugate() * Quat(gradient.normalized())).vec();
    }
    nwu_from_sensor_ = madgwick_step(nwu_from_sensor_, gyr - bias_, gradient, parameters_.gain, dt);
  }

  MadgwickParameters parameters_;
  Quat nwu_from_sensor_ = yaw(-kPi / 2);
  Vec3 bias_ = Vec3::Zero(), mag_ = Vec3::Zero();
  double waited_s_ = 0, field_age_s_ = kHold;
  std::uint32_t flags_ = 0;
  bool started_ = false;
};

}  // namespace limbtrack
