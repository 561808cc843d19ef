// The two methods of Roetenberg et al. 2007: the magnetic solution alone, and the complementary Kalman filter.
// Both take the sensor to rest during a burst, and believe every burst equally.
#pragma once

#include <deque>

#include "coil/estimator.hpp"

namespace limbtrack::coil {

// The paper gives no covariances. These are standard deviations that did best on its experiments as we simulate them.
struct PublishedParameters {
  double equipment = 6.5e-8;  // T of noise in a burst for each A·m²; the next two are scaled for other equipment
  double position = 0.02;     // m, of the magnetic solution
  double magnetic_orientation = 5 * kDegree;   // Ψ
  double fused_orientation = 4 * kDegree;      // Ξ
  double gyr_density = 7e-4;                   // rad/s/√Hz, with room for the errors of the source's orientation
  double acc_density = 0.005;                  // m/s²/√Hz
  double gyr_bias = 0.3 * kDegree;             // rad/s
  double acc_bias = 0.1;                       // m/s²
  double gyr_bias_s = 1000, acc_bias_s = 100;  // 1/β of Eq. 13 and 14
};

// Holds each solution until the next. The hemisphere is that of the last one.
class Magnetic : public Estimator {
 public:
  Magnetic(const Coils& coils, const Vec3& hemisphere) : coils_(coils), towards_(hemisphere) {}

  void predict(const Row& row) override {
    now_ = row.now;
    if (towards_.isZero()) towards_ = row.source.force;
  }

  void interrupt() override {}

  bool correct(const Burst& burst) override {
    const std::optional<Pose> pose = coils_.solve(burst.fields, towards_);
    if (!pose) return false;
    const double equipment = std::sqrt(burst.covariance.trace() / 9) / coils_.moments.mean();
    scale_ += (std::clamp(equipment / kParameters.equipment, 0.2, 4.0) - scale_) * (solved_at_ ? 0.1 : 1);
    pose_ = *pose;
    solved_at_ = now_;
    towards_ = pose->position - coils_.centre;
    return true;
  }

  Estimate estimate() const override {
    constexpr double kSpeed = 0.02, kRate = 0.1;  // m/s and rad/s at which a held pose is said to go stale
    if (!solved_at_) return {};
    const double age = now_ - *solved_at_;
    return {pose_, Vec3::Constant(square(scale_ * kParameters.position) + square(kSpeed * age)),
            Vec3::Constant(square(scale_ * kParameters.magnetic_orientation) + square(kRate * age))};
  }

 protected:
  static constexpr PublishedParameters kParameters{};
  Pose pose_;
  double scale_ = 1;

 private:
  Coils coils_;
  Vec3 towards_;
  double now_ = 0;
  std::optional<double> solved_at_;
};

// Errors are the truth less the estimate, along the world's axes but for the two biases.
class Published final : public Magnetic {
 public:
  using Magnetic::Magnetic;

  void orient(const Quat& sensor, const Quat& source) override {
    fused_ = sensor;
    source_ = source;
  }

  void interrupt() override {
    started_ = false;
    history_.clear();
  }

  void predict(const Row& row) override {
    Magnetic::predict(row);
    if (started_) navigate(row);
    history_.push_back({row.now, position_, attitude_, fused_, source_});
    while (history_.front().t < row.now - 3 || history_.size() > 20000) history_.pop_front();
    if (!(position_.norm() < 100)) start(history_.back(), false);
  }

  bool correct(const Burst& burst) override {
    if (history_.empty() || !Magnetic::correct(burst)) return false;
    const auto nearer = [t = burst.times[1]](const Past& a, const Past& b) {
      return std::abs(a.t - t) < std::abs(b.t - t);
    };
    const Past then = *std::min_element(history_.begin(), history_.end(), nearer);
    if (started_) {
      update(then);
    } else {
      start(then, true);
    }
    return true;
  }

  Estimate estimate() const override {
    if (!started_) return {pose_};
    const Mat3 axes = source_.toRotationMatrix();
    const auto along = [&](int at) -> Vec3 { return (axes.transpose() * part(p_, at, at) * axes).diagonal(); };
    return {{axes.transpose() * position_, source_.conjugate() * attitude_}, along(kP), along(kTheta)};
  }

 private:
  // Eq. 9, and Ξ of Eq. 19.
  enum : int { kP = 0, kV = 3, kTheta = 6, kAcc = 9, kGyr = 12, kQ = 15, kPsi = 18, kXi = 21, kSize = 24 };

  struct Past {
    double t;
    Vec3 position;
    Quat attitude, fused, source;
  };

  void widen(int at, double variance) { add(p_, at, at, variance * Mat3::Identity()); }

  void start(const Past& then, bool started) {
    started_ = started;
    position_ = then.source * pose_.position;
    attitude_ = fused_;
    velocity_ = acc_bias_ = gyr_bias_ = Vec3::Zero();
    p_ = zeros(kSize, kSize);
    widen(kP, square(scale_ * kParameters.position));
    widen(kV, square(0.3));
    widen(kTheta, square(kParameters.fused_orientation));
    widen(kAcc, square(kParameters.acc_bias));
    widen(kGyr, square(kParameters.gyr_bias));
  }

  void navigate(const Row& row) {
    const double dt = row.dt;
    attitude_ = (attitude_ * exp_map(row.sensor.turn + gyr_bias_ * dt)).normalized();  // Eq. 1
    const Vec3 force = attitude_ * (row.sensor.force + acc_bias_);                     // Eq. 2
    const Vec3 net = force - source_ * row.source.force;                               // Eq. 8
    position_ += (velocity_ + net * dt / 2) * dt;                                      // Eq. 4
    velocity_ += net * dt;                                                             // Eq. 3

    const double acc_kept = std::exp(-dt / kParameters.acc_bias_s), gyr_kept = std::exp(-dt / kParameters.gyr_bias_s);
    Matrix a = zeros(kSize, kSize);  // Eq. 15 and 16 leave the last nine rows zero
    for (const int at : {kP, kV, kTheta}) put(a, at, at, Mat3::Identity());
    put(a, kP, kV, dt * Mat3::Identity());                    // Eq. 10
    put(a, kV, kTheta, -dt * skew(force));                    // Eq. 11
    put(a, kV, kAcc, dt * attitude_.toRotationMatrix());      // Eq. 11
    put(a, kTheta, kGyr, dt * attitude_.toRotationMatrix());  // Eq. 12
    put(a, kAcc, kAcc, acc_kept * Mat3::Identity());          // Eq. 13
    put(a, kGyr, kGyr, gyr_kept * Mat3::Identity());          // Eq. 14
    a = transposed(a);
    p_ = times(transposed(times(p_, a)), a);
    widen(kV, square(kParameters.acc_density) * dt);
    widen(kTheta, square(kParameters.gyr_density) * dt);
    widen(kAcc, square(kParameters.acc_bias) * (1 - square(acc_kept)));
    widen(kGyr, square(kParameters.gyr_bias) * (1 - square(gyr_kept)));
    widen(kQ, square(scale_ * kParameters.position));
    widen(kPsi, square(scale_ * kParameters.magnetic_orientation));
    widen(kXi, square(kParameters.fused_orientation));
  }

  // Eq. 21: the orientation is compared with the weighted sum of the magnetic and the fused one.
  void update(const Past& then) {
    const double fused = square(kParameters.fused_orientation);
    const double weight = fused / (fused + square(scale_ * kParameters.magnetic_orientation));
    const Quat back = then.attitude.conjugate();
    Matrix z(6, 1), c = zeros(6, kSize);
    put_triple(z, 0, 0, then.source * pose_.position - then.position);  // Eq. 7
    put_triple(z, 3, 0,
               weight * log_map(then.source * pose_.orientation * back) + (1 - weight) * log_map(then.fused * back));
    for (const int at : {kP, kQ}) put(c, 0, at, Mat3::Identity());
    put(c, 3, kTheta, Mat3::Identity());
    put(c, 0, kV, (then.t - history_.back().t) * Mat3::Identity());  // a burst is read a little after its time
    put(c, 3, kPsi, weight * Mat3::Identity());
    put(c, 3, kXi, (1 - weight) * Mat3::Identity());
    const Matrix cross = times(p_, transposed(c));
    Matrix precision = plus(times(c, cross), isotropic(6, 1e-8));
    invert(precision);
    const Matrix gain = times(cross, precision), x = times(gain, z);
    p_ = minus(p_, times(gain, transposed(cross)));
    symmetrise(p_);
    position_ += triple(x, kP);
    velocity_ += triple(x, kV);
    attitude_ = exp_map(triple(x, kTheta)) * attitude_;
    acc_bias_ += triple(x, kAcc);
    gyr_bias_ += triple(x, kGyr);
  }

  std::deque<Past> history_;
  Matrix p_;
  Vec3 position_ = Vec3::Zero(), velocity_ = Vec3::Zero(), acc_bias_ = Vec3::Zero(), gyr_bias_ = Vec3::Zero();
  Quat attitude_ = Quat::Identity(), fused_ = Quat::Identity(), source_ = Quat::Identity();
  bool started_ = false;
};

}  // namespace limbtrack::coil
