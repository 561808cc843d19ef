// Matrices whose size is only known at run time, which keeps the number of template instances low.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/so3.hpp"

namespace limbtrack::coil {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

[[gnu::noinline]] inline Matrix zeros(Eigen::Index rows, Eigen::Index columns) { return Matrix::Zero(rows, columns); }

[[gnu::noinline]] inline Matrix isotropic(Eigen::Index size, double variance) {
  Matrix matrix = zeros(size, size);
  for (Eigen::Index i = 0; i < size; ++i) matrix(i, i) = variance;
  return matrix;
}

// Blocks of three by three, and of three by one.
[[gnu::noinline]] inline Mat3 part(const Matrix& of, int row, int column) { return of.block<3, 3>(row, column); }
[[gnu::noinline]] inline void put(Matrix& to, int row, int column, const Mat3& block) {
  to.block<3, 3>(row, column) = block;
}
inline void add(Matrix& to, int row, int column, const Mat3& block) {
  put(to, row, column, part(to, row, column) + block);
}
inline Vec3 triple(const Matrix& of, int row) { return Vec3(&of(row, 0)); }
inline void put_triple(Matrix& to, int row, int column, const Vec3& values) {
  std::copy_n(values.data(), 3, &to(row, column));
}

inline Matrix column(const Vec3& values) {
  Matrix matrix = zeros(3, 1);
  put_triple(matrix, 0, 0, values);
  return matrix;
}

// a + factor b.
[[gnu::noinline]] inline Matrix plus(Matrix a, const Matrix& b, double factor = 1) {
  for (Eigen::Index i = 0; i < a.size(); ++i) a.data()[i] += factor * b.data()[i];
  return a;
}

inline Matrix minus(Matrix a, const Matrix& b) { return plus(std::move(a), b, -1); }

[[gnu::noinline]] inline void symmetrise(Matrix& a) {
  for (Eigen::Index j = 0; j < a.cols(); ++j) {
    for (Eigen::Index i = 0; i < j; ++i) a(i, j) = a(j, i) = (a(i, j) + a(j, i)) / 2;
  }
}

inline void add_column(Matrix& to, Eigen::Index column, double factor, const Matrix& from, Eigen::Index source) {
  double* out = &to(0, column);
  const double* in = from.data() + source * from.rows();
  for (Eigen::Index i = 0, rows = to.rows(); i < rows; ++i) out[i] += factor * in[i];
}

// a b, which skips the zeros of b. Eigen's blocked product takes long to compile and gains little at these sizes.
[[gnu::noinline]] inline Matrix times(const Matrix& a, const Matrix& b) {
  Matrix product = zeros(a.rows(), b.cols());
  for (Eigen::Index j = 0; j < b.cols(); ++j) {
    for (Eigen::Index k = 0; k < b.rows(); ++k) {
      if (const double factor = b(k, j); factor != 0) add_column(product, j, factor, a, k);
    }
  }
  return product;
}

[[gnu::noinline]] inline Matrix transposed(const Matrix& a) { return a.transpose(); }

// Inverts a positive definite matrix in place, and returns the logarithm of the determinant that it had.
[[gnu::noinline]] inline double invert(Matrix& a) {
  double log_determinant = 0;
  for (Eigen::Index k = 0; k < a.rows(); ++k) {
    const double pivot = a(k, k);
    log_determinant += std::log(pivot);
    a(k, k) = 1;
    a.col(k) /= pivot;
    for (Eigen::Index j = 0; j < a.cols(); ++j) {
      if (j == k) continue;
      const double factor = a(k, j);
      a(k, j) = 0;
      add_column(a, j, -factor, a, k);
    }
  }
  return log_determinant;
}

}  // namespace limbtrack::coil
