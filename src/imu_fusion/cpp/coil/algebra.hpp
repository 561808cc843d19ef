// Matrices whose size is only known at run time, which keeps the number of template instances low.
#pragma once

#include <cmath>

#include "common/so3.hpp"

namespace limbtrack::coil {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

// a b, which skips the zeros of b. Eigen's blocked product takes long to compile and gains little at these sizes.
inline Matrix times(const Matrix& a, const Matrix& b) {
  Matrix product = Matrix::Zero(a.rows(), b.cols());
  for (Eigen::Index j = 0; j < b.cols(); ++j) {
    for (Eigen::Index k = 0; k < b.rows(); ++k) {
      if (const double factor = b(k, j); factor != 0) product.col(j) += factor * a.col(k);
    }
  }
  return product;
}

inline Matrix transposed(const Matrix& a) { return a.transpose(); }

// Inverts a positive definite matrix in place, and returns the logarithm of the determinant that it had.
inline double invert(Matrix& a) {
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
      a.col(j) -= factor * a.col(k);
    }
  }
  return log_determinant;
}

}  // namespace limbtrack::coil
