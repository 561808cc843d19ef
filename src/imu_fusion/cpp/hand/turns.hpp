// The shared rotations and guards, for the types of matrix.hpp.
#pragma once

#include "hand/errors.hpp"
#include "hand/model.hpp"
#include "orientation/guard.hpp"

namespace limbtrack::hand {

inline limbtrack::Vec3 shared(const Vec3& v) { return {v[0], v[1], v[2]}; }
inline Vec3 no_reading() { return Vec3::Constant(kNaN); }
inline bool usable_gyr(const Vec3& gyr) { return limbtrack::usable_gyr(shared(gyr)); }
inline bool usable_acc(const Vec3& acc) { return limbtrack::usable_acc(shared(acc)); }
inline bool usable_mag(const Vec3& mag) { return limbtrack::usable_mag(shared(mag)); }
inline bool has_an_axis(const Vec3& v) { return !(std::isnan(v[0]) && std::isnan(v[1]) && std::isnan(v[2])); }

__attribute__((noinline)) inline Quat exp_map(const Vec3& v) {
  const limbtrack::Quat q = limbtrack::exp_map(shared(v));
  return {{{q.x(), q.y(), q.z()}}, q.w()};
}

__attribute__((noinline)) inline Vec3 log_map(const Quat& q) {
  return vector_at(limbtrack::log_map({q.w, q.v[0], q.v[1], q.v[2]}).data());
}

// The shortest turn from one direction to another.
inline Quat shortest_turn(const Vec3& from, const Vec3& to) {
  const Vec3 axis = from.cross(to);
  const double sine = axis.norm(), cosine = from.dot(to);
  if (sine > 1e-9 * std::abs(cosine)) return exp_map(std::atan2(sine, cosine) / sine * axis);
  return cosine < 0 ? exp_map(kPi * any_normal(from)) : Quat();
}

}  // namespace limbtrack::hand
