// The coils' fields, and the pose that nine field values imply.
#pragma once

#include <optional>

#include "coil/algebra.hpp"
#include "coil/api.hpp"

namespace limbtrack::coil {

inline Vec3 vector_of(const Triple& values) { return {values[0], values[1], values[2]}; }

// Of a tracked sensor, in the frame of the source's sensor.
struct Pose {
  Vec3 position = Vec3::Zero();
  Quat orientation = Quat::Identity();
};

class Coils {
 public:
  explicit Coils(const Source& source)
      : centre(vector_of(source.centre)),
        moments(vector_of(source.moments)),
        uncertainty(source.moment_uncertainty),
        radius_(source.radius) {
    for (int coil = 0; coil < 3; ++coil) axes_.col(coil) = vector_of(source.axes[coil]);
  }

  Vec3 centre, moments;
  double uncertainty;

  // T. A loop's multipole series, whose first term is the dipole. Four terms are within 0.1 % beyond three radii.
  Vec3 field(int coil, const Vec3& position) const {
    constexpr std::array<double, 4> kSeries{1, -3.0 / 4, 5.0 / 8, -35.0 / 64};
    const Vec3 offset = position - centre, axis = axes_.col(coil);
    const double distance = std::max(offset.norm(), 1.2 * radius_), cosine = offset.dot(axis) / distance;
    std::array<double, 9> slopes{0, 1};  // of the Legendre polynomials
    for (int n = 1; n < 8; ++n) slopes[n + 1] = ((2 * n + 1) * cosine * slopes[n] - (n + 1) * slopes[n - 1]) / n;
    double radial = 0, axial = 0, scale = kMu0Over4Pi * moments[coil] / (distance * distance * distance);
    for (int n = 0; n < 4; ++n, scale *= square(radius_ / distance)) {
      radial += scale * kSeries[n] * slopes[2 * n + 2];
      axial += scale * kSeries[n] * slopes[2 * n + 1];
    }
    return radial / distance * offset - axial * axis;
  }

  // T/m.
  Mat3 gradient(int coil, const Vec3& position) const {
    constexpr double kStep = 1e-5;
    Mat3 slopes;
    for (int axis = 0; axis < 3; ++axis) {
      const Vec3 step = kStep * Vec3::Unit(axis);
      slopes.col(axis) = (field(coil, position + step) - field(coil, position - step)) / (2 * kStep);
    }
    return slopes;
  }

  // The fields are the same at a position and at its mirror image in the coils' centre.
  Pose mirrored(const Pose& pose) const { return {2 * centre - pose.position, pose.orientation}; }

  // The pose on the side of `towards` at which a resting sensor reads these fields, one coil a column.
  std::optional<Pose> solve(const Mat3& fields, const Vec3& towards) const {
    std::optional<Pose> pose = solve_dipoles(fields);
    for (int iteration = 0; pose && iteration < 4; ++iteration) refine(fields, *pose);
    if (!pose || !((pose->position - centre).norm() < 10)) return std::nullopt;
    return (pose->position - centre).dot(towards) < 0 ? mirrored(*pose) : pose;
  }

 private:
  static constexpr double kMu0Over4Pi = 1e-7;

  // Unit dipoles give Z = Rᵀ (3 u uᵀ - I) / r³, so that Zᵀ Z = (3 u uᵀ + I) / r⁶ does not depend on the rotation.
  std::optional<Pose> solve_dipoles(const Mat3& fields) const {
    const Mat3 z = fields * (kMu0Over4Pi * moments).cwiseInverse().asDiagonal() * axes_.transpose();
    if (!(z.determinant() > 0)) return std::nullopt;
    Mat3 outer = z.transpose() * z;
    for (int squaring = 0; squaring < 6; ++squaring) outer = (outer * outer / square(outer.trace())).eval();
    Eigen::Index largest = 0;
    outer.diagonal().maxCoeff(&largest);
    const Vec3 direction = outer.col(largest).normalized();
    Mat3 rotation = (3 * direction * direction.transpose() - Mat3::Identity()) * z.transpose();
    rotation /= std::cbrt(rotation.determinant());
    for (int iteration = 0; iteration < 10; ++iteration) {  // Newton's iteration for the nearest rotation
      rotation = ((rotation + rotation.inverse().transpose()) / 2).eval();
    }
    return Pose{centre + std::pow(6 / z.squaredNorm(), 1.0 / 6) * direction, Quat(rotation).normalized()};
  }

  // A Gauss-Newton step with the field of true loops.
  void refine(const Mat3& fields, Pose& pose) const {
    Matrix jacobian(9, 6), residual(9, 1);
    for (int coil = 0; coil < 3; ++coil) {
      const Vec3 expected = field(coil, pose.position);
      put(jacobian, 3 * coil, 0, gradient(coil, pose.position));
      put(jacobian, 3 * coil, 3, skew(expected));
      put_triple(residual, 3 * coil, 0, pose.orientation * Vec3(fields.col(coil)) - expected);
    }
    Matrix normal = times(transposed(jacobian), jacobian);
    invert(normal);
    const Matrix step = times(normal, times(transposed(jacobian), residual));
    const Vec3 shift = triple(step, 0);
    const double share = std::min(1.0, 0.2 * (pose.position - centre).norm() / shift.norm());
    pose.position += share * shift;
    pose.orientation = exp_map(share * triple(step, 3)) * pose.orientation;
  }

  Mat3 axes_;
  double radius_;
};

}  // namespace limbtrack::coil
