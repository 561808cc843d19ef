// Rotations. Eigen stores a quaternion as x y z w, like ROS and scipy, but its constructor takes w first.
#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>
#include <cmath>

namespace limbtrack {

using Vec3 = Eigen::Vector3d;
using Mat3 = Eigen::Matrix3d;
using Quat = Eigen::Quaterniond;

constexpr double kGravity = 9.80665;  // m/s²
constexpr double kPi = 3.14159265358979323846;
constexpr double kDegree = kPi / 180;

constexpr double square(double x) { return x * x; }

// skew(a) * b == a.cross(b)
inline Mat3 skew(const Vec3& v) {
  Mat3 m;
  m << 0, -v.z(), v.y(), v.z(), 0, -v.x(), -v.y(), v.x(), 0;
  return m;
}

// The quaternion of a rotation vector.
inline Quat exp_map(const Vec3& v) {
  const double angle2 = v.squaredNorm();
  double cosine, scale;
  if (angle2 < 0.01) {  // the series is exact to 1e-14 here, and much faster
    cosine = 1 + angle2 * (-1.0 / 8 + angle2 * (1.0 / 384 - angle2 * (1.0 / 46080)));
    scale = 0.5 + angle2 * (-1.0 / 48 + angle2 * (1.0 / 3840 - angle2 * (1.0 / 645120)));
  } else {
    const double angle = std::sqrt(angle2);
    cosine = std::cos(angle / 2);
    scale = std::sin(angle / 2) / angle;
  }
  return {cosine, scale * v.x(), scale * v.y(), scale * v.z()};
}

// The rotation vector of a unit quaternion, the short way round.
inline Vec3 log_map(const Quat& q) {
  const double sine = q.vec().norm();
  const double scale = sine < 1e-12 ? 2.0 : 2 * std::atan2(sine, std::abs(q.w())) / sine;
  return std::copysign(scale, q.w()) * q.vec();
}

// A turn about the vertical.
inline Quat yaw(double angle) { return {std::cos(angle / 2), 0, 0, std::sin(angle / 2)}; }

// The same angle within ±π.
inline double wrap(double angle) { return std::remainder(angle, 2 * kPi); }

}  // namespace limbtrack
