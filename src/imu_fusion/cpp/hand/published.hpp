// Yang 2022 as published: the relative orientation from chapters 5 and 7, then the position from chapter 6.
#pragma once

#include "hand/magnet.hpp"
#include "hand/turns.hpp"

namespace limbtrack::hand::yang {

using Vec2 = Matrix<2>;
using Mat2 = Matrix<2, 2>;
using Vec4 = Matrix<4>;
using Mat4 = Matrix<4, 4>;

inline Vec4 coefficients(const Quat& q) { return {{q.v[0], q.v[1], q.v[2], q.w}}; }
inline Quat quaternion(const Vec4& c) { return {c.block<3>(0), c[3]}; }
inline Quat basis(int i) { return quaternion(Mat4::Identity().block<4>(0, i)); }
inline Mat2 inverse(const Mat2& m) { return Mat2{{m[3], -m[1], -m[2], m[0]}} / (m[0] * m[3] - m[1] * m[2]); }

// The extended Kalman filter on the quaternion hand_from_tip.
class RelativeOrientation {
 public:
  explicit RelativeOrientation(const Quat& start) : q_(start) {}

  // Eq. 5.3, with the relative rate along the tip's axes: Eq. 5.4 has it along the hand's, and reversed.
  void predict(double dt, const Vec3& hand_gyr, const Vec3& tip_gyr) {
    const Quat hand_back = exp_map(-hand_gyr * dt), tip_turn = exp_map(tip_gyr * dt);
    Mat4 f;
    for (int i = 0; i < 4; ++i) f.put(0, i, coefficients(hand_back * basis(i) * tip_turn));
    q_ = (hand_back * q_ * tip_turn).normalized();
    covariance_ = f * covariance_ * f.transpose() + square(kDrift / 2) * dt * Mat4::Identity();
  }

  void correct(const Vec3& hand_gyr, const Vec3& tip_gyr, const Vec3& hand_acc, const Vec3& tip_acc) {
    const double hand_rate = hand_gyr.norm(), tip_rate = tip_gyr.norm();
    const double hand_force = hand_acc.norm(), tip_force = tip_acc.norm();
    // Eq. 7.4, 7.7 and 7.8
    const bool slow = std::max(std::abs(hand_force - kGravity), std::abs(tip_force - kGravity)) < 0.05 * kGravity;
    const bool as_one = std::abs(hand_rate - tip_rate) < 0.1 * hand_rate &&
                        std::abs(hand_force - tip_force) < 0.1 * tip_force && std::min(hand_rate, tip_rate) > 0.4;
    if (slow || as_one) observe(hand_acc, tip_acc);
    if (as_one) observe(hand_gyr, tip_gyr);
  }

  const Quat& hand_from_tip() const { return q_; }

  Vec3 angle_variance() const {
    Vec3 variance;
    for (int i = 0; i < 3; ++i) {
      const Vec4 tangent = coefficients(basis(i) * q_);
      variance[i] = 4 * tangent.dot(covariance_ * tangent);
    }
    return variance;
  }

 private:
  static constexpr double kDrift = 0.01;  // rad/√s; the thesis does not give its process noise

  // Eq. 5.16. The variance is the size of the innovation: Eq. 5.18, 5.21 and 5.23.
  void observe(const Vec3& in_hand, const Vec3& in_tip) {
    const Vec3 v = q_.v, innovation = in_hand - q_ * in_tip;
    Matrix<3, 4> h;
    h.put(0, 0,
          2.0 * (v.dot(in_tip) * Mat3::Identity() + v * in_tip.transpose() - in_tip * v.transpose() -
                 q_.w * skew(in_tip)));
    h.put(0, 3, 2.0 * (q_.w * in_tip + v.cross(in_tip)));
    // The last row of Eq. 5.16 has no noise, so it leaves no variance along the quaternion itself.
    const Mat4 across = Mat4::Identity() - coefficients(q_) * coefficients(q_).transpose();
    covariance_ = across * covariance_ * across;
    const Mat3 spread = h * covariance_ * h.transpose() + std::max(innovation.norm(), 1e-6) * Mat3::Identity();
    const Mat3 white = whitening(spread);
    const Matrix<4, 3> gain = covariance_ * h.transpose() * (white.transpose() * white);
    q_ = quaternion(coefficients(q_) + gain * innovation).normalized();
    const Mat4 rest = covariance_ - gain * h * covariance_;
    covariance_ = (rest + rest.transpose()) / 2;
  }

  Quat q_;
  Mat4 covariance_ = Mat4::Identity();
};

// Algorithm 1: distance and polar angle by Levenberg-Marquardt from the last ones, the azimuth from the field.
class Locator {
 public:
  // `distal` points to the fingers.
  Locator(const Vec3& moment, const Vec3& distal) : moment_(moment), distal_(distal) {}

  // From the magnet's centre.
  Vec3 locate(const Vec3& field) {
    const Vec3 axis = moment_.normalized(), sideways = field - field.dot(axis) * axis;
    const Vec3 out = sideways.norm() > 0 ? sideways.normalized() : any_normal(axis);  // Eq. 6.17
    solve({{sideways.norm(), field.dot(axis)}}, field.norm());
    const Vec3 radial = std::cos(place_[1]) * axis + std::sin(place_[1]) * out;
    Matrix<3, 2> by_place;
    by_place.put(0, 0, radial);
    by_place.put(0, 1, place_[0] * (std::cos(place_[1]) * out - std::sin(place_[1]) * axis));
    // Eq. 6.22, and the same for the azimuth, which the thesis leaves out.
    const Matrix<3, 2> by_field = by_place * inverse(jacobian(place_));
    const Vec3 round = axis.cross(out) * place_[0] * std::sin(place_[1]) / std::max(sideways.norm(), kDisturbance);
    variance_ = square(kDisturbance) * (by_field.cwiseAbs2() * Vec2::Constant(1) + round.cwiseAbs2());
    return std::copysign(place_[0], radial.dot(distal_)) * radial;  // Eq. 6.18
  }

  const Vec3& variance() const { return variance_; }

 private:
  static constexpr double kDisturbance = 50 * kMicrotesla;  // as in Fig. 6.6

  // Eq. 6.11: across the moment, and along it.
  Vec2 model(const Vec2& place) const {
    const double scale = kFieldConstant * moment_.norm() / std::pow(place[0], 3);
    return scale * Vec2{{1.5 * std::sin(2 * place[1]), 3 * square(std::cos(place[1])) - 1}};
  }

  Mat2 jacobian(const Vec2& place) const {  // Eq. 6.14
    const double scale = kFieldConstant * moment_.norm() / std::pow(place[0], 3);
    const Vec2 by_distance = -3 / place[0] * model(place);
    return {{by_distance[0], by_distance[1], 3 * scale * std::cos(2 * place[1]), -3 * scale * std::sin(2 * place[1])}};
  }

  void solve(const Vec2& field, double unit) {  // Eq. 6.12
    double damping = 1e-3;
    Vec2 residual = (model(place_) - field) / unit;
    for (int pass = 0; pass < 100 && residual.norm() > 1e-6; ++pass) {
      const Mat2 j = jacobian(place_) / unit;
      Vec2 trial = place_ - inverse(j.transpose() * j + damping * Mat2::Identity()) * (j.transpose() * residual);
      trial = {{std::clamp(trial[0], kNearest / 2, 1.0), std::clamp(trial[1], 0.0, kPi / 2)}};
      const Vec2 left = (model(trial) - field) / unit;
      const bool better = left.norm() < residual.norm();
      damping *= better ? 0.1 : 10;
      if (!better) continue;
      place_ = trial;
      residual = left;
    }
  }

  Vec3 moment_, distal_, variance_ = Vec3::Constant(square(0.1));
  Vec2 place_{{0.1, 0.0}};  // m and rad
};

class Finger {
 public:
  // `earth_upward` is subtracted along the hand's acceleration, T.
  Finger(const MagnetPrior& magnet, const TipPrior& prior, const Vec3& distal, double earth_upward)
      : magnet_(magnet),
        orientation_(prior.straight),
        locator_(magnet.moment, distal),
        position_(prior.place),
        earth_upward_(earth_upward) {}

  TipPose update(double dt, const Sample& hand, const Sample& tip) {
    const Vec3 hand_before = hand_gyr_, tip_before = tip_gyr_;
    if (usable_gyr(hand.gyr)) hand_gyr_ = hand.gyr;
    if (usable_gyr(tip.gyr)) tip_gyr_ = tip.gyr;
    silent_s_ = usable_gyr(hand.gyr) && usable_gyr(tip.gyr) ? 0 : silent_s_ + dt;
    field_age_s_ += dt;
    if (silent_s_ + dt < kHold) orientation_.predict(dt, (hand_before + hand_gyr_) / 2, (tip_before + tip_gyr_) / 2);
    if (usable_acc(hand.acc)) up_ = hand.acc.normalized();
    if (usable_acc(hand.acc) && usable_acc(tip.acc)) orientation_.correct(hand_gyr_, tip_gyr_, hand.acc, tip.acc);
    if (usable_mag(tip.mag) && !magnet_.moment.isZero()) {
      position_ = magnet_.position + locator_.locate(orientation_.hand_from_tip() * tip.mag - earth_upward_ * up_);
      field_age_s_ = 0;
    }
    const std::uint32_t flags = (field_age_s_ > kHold ? kNoSource : 0U) | (silent_s_ > kHold ? kLost : 0U);
    return {position_, orientation_.hand_from_tip(), locator_.variance(), orientation_.angle_variance(), flags};
  }

 private:
  static constexpr double kHold = 0.25;  // s for which a reading stands in for later ones

  MagnetPrior magnet_;
  RelativeOrientation orientation_;
  Locator locator_;
  Vec3 position_, hand_gyr_, tip_gyr_, up_;
  double earth_upward_, silent_s_ = 0, field_age_s_ = 1;
};

}  // namespace limbtrack::hand::yang
