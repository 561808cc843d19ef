// The backward pass over a Kalman filter's journal: the modified Bryson-Frazier smoother (Bierman 1973).
// It gives the Rauch-Tung-Striebel result without inverting a covariance, which is singular here.
#pragma once

#include "orientation/kalman.hpp"

namespace limbtrack::eskf {

template <int N>
class Backward {
 public:
  using Columns = Eigen::Matrix<double, N, 3>;

  // What later measurements add to three states, given those states' columns of the filter's covariance.
  Vec3 correction(const Columns& columns) const { return columns.transpose().lazyProduct(adjoint_); }

  // And what they take from those states' covariance.
  Mat3 reduction(const Columns& columns) const {
    Columns product;
    for (int i = 0; i < 3; ++i) product.col(i) = times(columns.col(i));
    return columns.transpose().lazyProduct(product);
  }

  // Steps back over one event.
  void undo(const typename Kalman<N>::Event& event) {
    event.target < 0 ? undo_measurement(event) : undo_transition(event.target, event.row);
  }

 private:
  using Vector = typename Kalman<N>::Vector;

  Vector times(const Vector& vector) const {
    Vector product = Vector::Zero();
    for (int i = 0; i < N; ++i) product += vector[i] * information_.col(i);
    return product;
  }

  // information += rowᵀ vectorᵀ + vector row + self · rowᵀ row
  void spread(const Row& row, Vector vector, double self) {
    for (int k = 0; k < row.size; ++k) vector[row.states[k]] += self / 2 * row.weights[k];
    for (int k = 0; k < row.size; ++k) {
      information_.col(row.states[k]) += row.weights[k] * vector;
      information_.row(row.states[k]) += row.weights[k] * vector.transpose();
    }
  }

  void undo_transition(int target, const Row& row) {
    const double adjoint = adjoint_[target], self = information_(target, target);
    adjoint_[target] = 0;
    for (int k = 0; k < row.size; ++k) adjoint_[row.states[k]] += row.weights[k] * adjoint;
    Vector column = information_.col(target);
    column[target] = 0;
    information_.col(target).setZero();
    information_.row(target).setZero();
    spread(row, column, self);
  }

  void undo_measurement(const typename Kalman<N>::Event& event) {
    const double surprise = (event.innovation - event.gain.dot(adjoint_)) * event.inverse_sigma;
    for (int k = 0; k < event.row.size; ++k) adjoint_[event.row.states[k]] += event.row.weights[k] * surprise;
    const Vector product = times(event.gain);
    spread(event.row, -event.inverse_sigma * product, (1 + event.gain.dot(product)) * square(event.inverse_sigma));
  }

  Vector adjoint_ = Vector::Zero();
  typename Kalman<N>::Matrix information_ = Kalman<N>::Matrix::Zero();
};

}  // namespace limbtrack::eskf
