// Small matrices and quaternions with Eigen's names and no expression templates, which take 30 s to compile here.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace limbtrack::hand {

template <int Rows, int Columns = 1>
struct Matrix {
  std::array<double, Rows * Columns> values{};  // column after column

  static Matrix Constant(double value) {
    Matrix m;
    m.values.fill(value);
    return m;
  }
  static Matrix Identity() {
    Matrix m;
    for (int i = 0; i < Rows; ++i) m(i, i) = 1;
    return m;
  }

  double& operator[](int i) { return values[i]; }
  double operator[](int i) const { return values[i]; }
  double& operator()(int row, int column) { return values[row + Rows * column]; }
  const double& operator()(int row, int column) const { return values[row + Rows * column]; }

  template <int R, int C = 1>
  Matrix<R, C> block(int row, int column = 0) const {
    Matrix<R, C> part;
    for (int c = 0; c < C; ++c) std::copy_n(&(*this)(row, column + c), R, &part(0, c));
    return part;
  }
  template <int R, int C>
  void put(int row, int column, const Matrix<R, C>& part) {
    for (int c = 0; c < C; ++c) std::copy_n(&part(0, c), R, &(*this)(row, column + c));
  }
  Matrix<Columns, Rows> transpose() const {
    Matrix<Columns, Rows> m;
    for (int i = 0; i < Rows * Columns; ++i) m(i / Rows, i % Rows) = values[i];
    return m;
  }

  Matrix& operator+=(const Matrix& other) {
    for (int i = 0; i < Rows * Columns; ++i) values[i] += other[i];
    return *this;
  }
  friend Matrix operator*(double factor, Matrix m) {
    for (double& value : m.values) value *= factor;
    return m;
  }
  Matrix operator*(double factor) const { return factor * *this; }
  Matrix operator/(double divisor) const { return (1 / divisor) * *this; }
  Matrix operator-() const { return -1.0 * *this; }
  Matrix operator+(Matrix other) const { return other += *this; }
  Matrix operator-(const Matrix& other) const { return -other += *this; }
  template <int C>
  __attribute__((noinline)) Matrix<Rows, C> operator*(const Matrix<Columns, C>& other) const {
    Matrix<Rows, C> product;
    for (int c = 0; c < C; ++c) {
      for (int k = 0; k < Columns; ++k) {
        for (int r = 0; r < Rows; ++r) product(r, c) += (*this)(r, k) * other(k, c);
      }
    }
    return product;
  }

  double dot(const Matrix& other) const {
    double total = 0;
    for (int i = 0; i < Rows * Columns; ++i) total += values[i] * other[i];
    return total;
  }
  double sum() const { return dot(Constant(1)); }
  double squaredNorm() const { return dot(*this); }
  double norm() const { return std::sqrt(squaredNorm()); }
  double maxCoeff() const { return *std::max_element(values.begin(), values.end()); }
  bool isZero() const { return squaredNorm() == 0; }
  bool allFinite() const { return std::isfinite(squaredNorm()); }
  Matrix normalized() const { return isZero() ? *this : *this / norm(); }
  Matrix cwiseAbs2() const {
    Matrix m = *this;
    for (double& value : m.values) value *= value;
    return m;
  }
  Matrix cross(const Matrix& b) const {
    const Matrix& a = *this;
    return {{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]}};
  }
};

using Vec3 = Matrix<3>;
using Mat3 = Matrix<3, 3>;

inline Vec3 vector_at(const double* values) { return {{values[0], values[1], values[2]}}; }
inline Mat3 skew(const Vec3& v) { return {{0, v[2], -v[1], -v[2], 0, v[0], v[1], -v[0], 0}}; }
inline Vec3 any_normal(const Vec3& v) {
  return v.cross(std::abs(v[0]) > std::abs(v[1]) ? Vec3{{0, 1, 0}} : Vec3{{1, 0, 0}}).normalized();
}

// The inverse of a positive definite matrix's lower Cholesky factor. It turns that covariance into the identity.
inline Mat3 whitening(const Mat3& s) {
  const double a = 1 / std::sqrt(s(0, 0)), b = s(1, 0) * a, c = s(2, 0) * a;
  const double d = 1 / std::sqrt(s(1, 1) - b * b), e = (s(2, 1) - b * c) * d;
  const double f = 1 / std::sqrt(s(2, 2) - c * c - e * e);
  return {{a, -a * b * d, a * f * (b * d * e - c), 0, d, -d * e * f, 0, 0, f}};
}

struct Quat {
  Vec3 v;
  double w = 1;

  Quat conjugate() const { return {-v, w}; }
  double dot(const Quat& other) const { return v.dot(other.v) + w * other.w; }
  Quat normalized() const {
    const double scale = 1 / std::sqrt(dot(*this));
    return {scale * v, scale * w};
  }
  __attribute__((noinline)) Quat operator*(const Quat& b) const {
    return {w * b.v + b.w * v + v.cross(b.v), w * b.w - v.dot(b.v)};
  }
  __attribute__((noinline)) Vec3 operator*(const Vec3& p) const { return p + 2.0 * v.cross(v.cross(p) + w * p); }
  __attribute__((noinline)) Mat3 toRotationMatrix() const {
    return (2 * w * w - 1) * Mat3::Identity() + 2.0 * (v * v.transpose() + skew(w * v));
  }
};

}  // namespace limbtrack::hand
