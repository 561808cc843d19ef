// Vectors and quaternions for the per-sample loops. They stay in registers, where Eigen's packed types go through
// memory, and a component may itself be a SIMD vector with one sample in each lane.
#pragma once

#include "common/so3.hpp"

namespace limbtrack::eskf {

template <class T>
struct Triple {
  friend Triple operator+(const Triple& a, const Triple& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
  friend Triple operator-(const Triple& a, const Triple& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
  friend Triple operator*(const Triple& a, T scale) { return {a.x * scale, a.y * scale, a.z * scale}; }
  friend T dot(const Triple& a, const Triple& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
  friend Triple cross(const Triple& a, const Triple& b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
  }
  // Unlike an assignment, this is not compiled to a wide load of narrow stores, which stalls the processor.
  void set(const Triple& other) { x = other.x, y = other.y, z = other.z; }
  void operator+=(const Triple& other) { *this = *this + other; }

  T x{}, y{}, z{};
};

// A matrix, by columns.
template <class T>
struct Axes {
  Triple<T> operator*(const Triple<T>& v) const { return x * v.x + y * v.y + z * v.z; }
  void add(const Axes& other, T weight) {
    x += other.x * weight;
    y += other.y * weight;
    z += other.z * weight;
  }

  Triple<T> x, y, z;
};

using Xyz = Triple<double>;

inline Xyz xyz(const Vec3& v) { return {v.x(), v.y(), v.z()}; }
inline Vec3 vec(const Xyz& v) { return {v.x, v.y, v.z}; }

struct Rotor {
  Rotor() = default;
  Rotor(double real, const Xyz& imaginary) : w(real), v(imaginary) {}
  explicit Rotor(const Quat& q) : w(q.w()), v{q.x(), q.y(), q.z()} {}

  Quat quat() const { return {w, v.x, v.y, v.z}; }

  // This rotation, after a turn by a rotation vector in its own frame.
  __attribute__((always_inline)) Rotor turned(const Xyz& turn) const {
    const double angle2 = dot(turn, turn);
    const Rotor by = __builtin_expect(angle2 < 0.01, 1)  // the series is exact to 2e-11 there
                         ? Rotor(1 + angle2 * (-1.0 / 8 + angle2 * (1.0 / 384)),
                                 turn * (0.5 + angle2 * (-1.0 / 48 + angle2 * (1.0 / 3840))))
                         : Rotor(exp_map(vec(turn)));
    return {w * by.w - dot(v, by.v), by.v * w + v * by.w + cross(v, by.v)};
  }

  double w = 1;
  Xyz v;
};

}  // namespace limbtrack::eskf
