// The Rauch-Tung-Striebel smoother in Bryson and Frazier's form, which inverts no covariance and stores only nine of
// its rows for each step.
#pragma once

#include "coil/state.hpp"

namespace limbtrack::coil {

// A linearised measurement, and what the filter makes of it.
struct Update {
  Matrix jacobian, gain, precision;  // H, K and the inverse of S
  Matrix weighted, correction;       // S⁻¹ r and K r
  double surprise = 0;               // rᵀ S⁻¹ r
  double log_determinant = 0;        // of S
};

// With the covariances of position and attitude as variances along the source's axes.
inline Estimate estimate_of(const Kinematics& state, const Mat3& position, const Mat3& attitude) {
  const Mat3 axes = state.source.toRotationMatrix();
  const auto along = [&axes](const Mat3& covariance) -> Vec3 {
    return (covariance * axes).cwiseProduct(axes).colwise().sum().cwiseMax(1e-12);
  };
  return {state.relative(), along(position), along(attitude)};
}

class Smoother {
 public:
  // The state in a row, before any update there.
  void add_row(std::ptrdiff_t index, const Kinematics& state) { rows_.push_back({index, state}); }

  // The covariance has been brought up to the last row.
  void add_step(double t, const Matrix& transition, const Matrix& covariance) {
    steps_.push_back({rows_.size(), t, transition, covariance.topRows(kMoving), {}});
  }

  void add_update(const Update& update) { steps_.back().update = update; }

  // Improves the estimates of the rows up to a time.
  void write(std::vector<Estimate>& estimates, double until) const {
    Matrix adjoint = zeros(kStates, 1), information = zeros(kStates, kStates);
    const Matrix first_nine = Matrix::Identity(kStates, kMoving);
    Knot later{};
    for (std::size_t k = steps_.size(); k-- > 0;) {
      const Step& step = steps_[k];
      if (step.update.gain.size()) undo(step.update, adjoint, information);
      const Matrix removed = times(step.covariance, times(information, transposed(step.covariance)));
      const auto left = [&](int at) -> Mat3 { return part(step.covariance, at, at) - part(removed, at, at); };
      const Knot before{step.t, Moving(times(step.covariance, adjoint).data()), left(kPosition), left(kAttitude)};
      Knot after = before;
      if (step.update.gain.size()) after.error -= Moving(step.update.correction.data());
      for (std::size_t row = step.rows; k + 1 < steps_.size() && row < steps_[k + 1].rows; ++row) {
        if (rows_[row].state.t <= until) improve(estimates[rows_[row].index], between(after, later, rows_[row].state));
      }
      later = before;
      carry_back(first_nine, minus(step.transition, transposed(first_nine)), adjoint, information);
    }
  }

 private:
  struct Kept {
    std::ptrdiff_t index;
    Kinematics state;
  };
  struct Step {
    std::size_t rows;  // that came before it
    double t;
    Matrix transition, covariance;
    Update update;
  };
  struct Knot {
    double t = 0;
    Moving error = Moving::Zero();
    Mat3 position = Mat3::Zero(), attitude = Mat3::Zero();
  };

  // Several filters may cover a row, as a new one reaches back before its first burst.
  static void improve(Estimate& present, const Estimate& smoothed) {
    if (!(smoothed.position_variance.sum() <= (present.smoothed ? 1 : 4) * present.position_variance.sum())) return;
    present = smoothed;
    present.smoothed = true;
  }

  // Through the step I + u v, which has a low rank. vᵀ `gained` v is added to the information.
  static void carry_back(const Matrix& u, const Matrix& v, Matrix& adjoint, Matrix& information,
                         const Matrix& gained = zeros(kMoving, kMoving)) {
    const Matrix u_turned = transposed(u), v_turned = transposed(v), projected = times(information, u);
    const Matrix inner = plus(times(transposed(projected), u), gained);
    const Matrix half = times(plus(projected, times(v_turned, inner), 0.5), v);
    information = plus(std::move(information), half, 2);
    symmetrise(information);
    adjoint = plus(adjoint, times(v_turned, times(u_turned, adjoint)));
  }

  static void undo(const Update& update, Matrix& adjoint, Matrix& information) {
    const Matrix negated = minus(zeros(kStates, update.gain.cols()), update.gain);
    carry_back(negated, update.jacobian, adjoint, information, update.precision);
    adjoint = plus(adjoint, times(transposed(update.jacobian), update.weighted));
  }

  static Estimate between(const Knot& from, const Knot& to, const Kinematics& state) {
    const double span = to.t - from.t, s = span > 0 ? (state.t - from.t) / span : 1;
    Moving error = (1 - s) * from.error + s * to.error;
    error.segment<3>(kPosition) -= s * (1 - s) * span / 2 * (to.error - from.error).segment<3>(kVelocity);
    return estimate_of(state.corrected(error, state.t), (1 - s) * from.position + s * to.position,
                       (1 - s) * from.attitude + s * to.attitude);
  }

  std::vector<Kept> rows_;
  std::vector<Step> steps_;
};

}  // namespace limbtrack::coil
