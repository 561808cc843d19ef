// The default method's error-state Kalman filter. It takes the nine field values as they are, each pulse at the pose
// that the sensor had then. So motion within a burst does no harm, and a far burst counts for less than a near one.
#pragma once

#include <deque>
#include <memory>

#include "coil/pivot.hpp"
#include "coil/smoother.hpp"

namespace limbtrack::coil {

// Standard deviations, for sensors that are calibrated as a factory does it.
struct FilterParameters {
  double gyr_bias = 0.7 * kDegree;  // rad/s
  double gyr_bias_walk = 3e-5;      // rad/s/√s
  double gyr_matrix = 0.004;        // scale and misalignment
  double acc_bias = 0.09;           // m/s²
  double acc_bias_walk = 5e-4;      // m/s²/√s
  double acc_matrix = 0.003;
  double mag_matrix = 0.004;
  double gyr_lag_s = 0.003;
  double field_lag_s = 0.005;
  double moment_walk = 2e-4;   // per √s, as the coils warm and the battery drains
  double field_error = 0.004;  // what the model misses, as a share of the field
  double step_s = 0.15;        // between updates of the covariance
  double patience_s = 1.5;     // without bursts for longer than this is an outage
  double history_s = 0.6;      // for how long poses are kept, beyond a burst's own length
};

class Filter {
 public:
  // From a rough pose, and with a wide prior around it. `doubt` multiplies the biases that are thought possible.
  Filter(const Coils& coils, const Kinematics& start, double burst_s, double doubt, bool smoothing)
      : coils_(coils),
        keep_s_(kParameters.history_s + 4 * burst_s),
        stepped_at_(start.t),
        ticked_at_(start.t),
        measured_at_(start.t) {
    strapdown_.now = start;
    history_.push_back(start);
    Vector spread(kStates);
    spread.head<kMoving>() << 0.5, 0.5, 0.5, 2, 2, 2, 0.5, 0.5, 0.5;
    for (const int imu : {kSensorImu, kSourceImu}) {
      spread.segment(imu + kGyrBias, 3).setConstant(doubt * kParameters.gyr_bias);
      spread.segment(imu + kAccBias, 3).setConstant(doubt * kParameters.acc_bias);
      spread.segment(imu + kGyrMatrix, 9).setConstant(kParameters.gyr_matrix);
      spread.segment(imu + kAccMatrix, 9).setConstant(kParameters.acc_matrix);
    }
    spread[kGyrLag] = kParameters.gyr_lag_s;
    spread[kFieldLag] = kParameters.field_lag_s;
    spread.segment(kMoments, 3).setConstant(coils.uncertainty);
    spread.segment(kMagMatrix, 9).setConstant(kParameters.mag_matrix);
    spread.segment(kLever, 3).setConstant(Pivot::kParameters.lever);
    spread.segment(kPivot, 3).setConstant(1);
    covariance_ = zeros(kStates, kStates);
    for (int i = 0; i < kStates; ++i) covariance_(i, i) = square(spread[i]);
    if (smoothing) smoother_ = std::make_shared<Smoother>();
    step();
  }

  // A copy that assumes a pivot from here on. Its backward pass ends here.
  Filter tied(double slack) const {
    Filter copy(*this);
    copy.pivot_.emplace(slack);
    if (smoother_) copy.smoother_ = std::make_shared<Smoother>();
    copy.step();
    return copy;
  }

  // A copy that goes its own way, with all that a backward pass needs.
  Filter forked() const {
    Filter copy(*this);
    if (smoother_) copy.smoother_ = std::make_shared<Smoother>(*smoother_);
    return copy;
  }

  const Kinematics& state() const { return strapdown_.now; }
  int bursts() const { return bursts_; }
  Vec3 moments() const { return coils_.moments.cwiseProduct(Vec3::Ones() + strapdown_.states.segment<3>(kMoments)); }
  Vec3 moment_uncertainty() const { return covariance_.diagonal().segment<3>(kMoments).cwiseSqrt(); }

  Estimate estimate() const {
    const double span = state().t - stepped_at_;
    const Mat3 position = part(covariance_, kPosition, kPosition) + 2 * span * part(covariance_, kPosition, kVelocity) +
                          span * span * part(covariance_, kVelocity, kVelocity);
    return estimate_of(state(), position, part(covariance_, kAttitude, kAttitude));
  }

  void predict(const Row& row) {
    strapdown_.advance(row, noise_factor_);
    history_.push_back(state());
    while (history_.front().t < row.now - keep_s_ || history_.size() > 20000) history_.pop_front();
    if (smoother_) smoother_->add_row(row.index, state());
    const double span = row.now - ticked_at_, outage_s = row.now - measured_at_ - kParameters.patience_s;
    if (span < kParameters.step_s) return;
    ticked_at_ = row.now;
    if (pivot_) return follow_pivot(span, std::max(outage_s, 0.0));
    step();
    if (bursts_ == 0) bound_speed(0.03 + 1.5 * (row.sensor.speed + row.source.speed));
    if (bursts_ > 0 && outage_s > 0) bound_speed(0.5 + 1.5 * (row.sensor.speed + row.source.speed));
  }

  Mat3 drift(const Vec3& times) const {
    constexpr double kHalf = 0.005;
    Mat3 rates;
    for (int coil = 0; coil < 3; ++coil) {
      const double t = times[coil] - strapdown_.states[kFieldLag];
      const Vec3 change = world_field(coil, past(t + kHalf)) - world_field(coil, past(t - kHalf));
      rates.col(coil) = past(t).sensor.conjugate() * change / (2 * kHalf);
    }
    return rates;
  }

  // What a burst would do, found by iteration from the prediction, or from `guess` if the prediction is too rough.
  Update consider(const Burst& burst, const std::optional<Pose>& guess) {
    step();
    const double unmodelled = square(kParameters.field_error) * burst.fields.squaredNorm() / 3;
    const Matrix noise = plus(burst.covariance, isotropic(9, unmodelled));
    Matrix error = zeros(kStates, 1);
    if (guess) {
      const Kinematics then = past(burst.times[1]);
      put_triple(error, kPosition, 0, then.source * guess->position - then.position);
      put_triple(error, kAttitude, 0, log_map(then.source * guess->orientation * then.sensor.conjugate()));
    }
    Update update;
    for (int iteration = 0; iteration < 8; ++iteration) {
      Matrix jacobian = zeros(9, kStates), residual(9, 1);
      for (int coil = 0; coil < 3; ++coil) linearise(burst, coil, error, jacobian, residual);
      update = weigh(jacobian, plus(residual, times(jacobian, error)), noise);
      const double moved = (triple(update.correction, kPosition) - triple(error, kPosition)).norm();
      error = update.correction;
      if (!(moved > 0.01 * (state().relative().position - coils_.centre).norm())) break;
    }
    return update;
  }

  // `surprise` is that of a filter which assumes no pivot.
  void accept(const Update& update, double surprise) {
    apply(update);
    ++bursts_;
    measured_at_ = state().t;
    // Bursts that keep surprising show that the inertial sensors are worse than they seem.
    noise_factor_ = std::clamp(noise_factor_ * std::exp(0.3 * (surprise / 9 - 1.25)), 1.0, 100.0);
  }

  void smooth(std::vector<Estimate>& estimates, double until) {
    step();
    smoother_->write(estimates, until);
  }

 private:
  static constexpr FilterParameters kParameters{};

  void step() {
    propagate();
    record();
  }

  void propagate() {
    const Matrix spread = times(covariance_, transposed(strapdown_.transition));
    Matrix moving = plus(times(strapdown_.transition, spread), strapdown_.noise);
    symmetrise(moving);
    for (int j = 0; j < kMoving; ++j) {
      for (int i = 0; i < kStates; ++i)
        covariance_(i, j) = covariance_(j, i) = i < kMoving ? moving(i, j) : spread(i, j);
    }
    const auto walk = [this, span = state().t - stepped_at_](int at, double density) {
      for (int i = at; i < at + 3; ++i) covariance_(i, i) += square(density) * span;
    };
    for (const int imu : {kSensorImu, kSourceImu}) {
      walk(imu + kGyrBias, kParameters.gyr_bias_walk * std::sqrt(noise_factor_));
      walk(imu + kAccBias, kParameters.acc_bias_walk * std::sqrt(noise_factor_));
    }
    walk(kMoments, kParameters.moment_walk);
  }

  void record() {
    stepped_at_ = state().t;
    if (smoother_) smoother_->add_step(stepped_at_, strapdown_.transition, covariance_);
    strapdown_.restart();
  }

  void follow_pivot(double span, double outage_s) {
    propagate();
    pivot_->prepare(strapdown_, span, outage_s, covariance_);
    record();
    apply(weigh(pivot_->jacobian, pivot_->residual, pivot_->noise));
  }

  // Without bursts all that is known is that the two sensors are on one body. This aligns their verticals.
  void bound_speed(double spread) {
    Matrix jacobian = zeros(3, kStates);
    put(jacobian, 0, kVelocity, Mat3::Identity());
    apply(weigh(jacobian, column(-state().velocity), isotropic(3, square(spread))));
  }

  Update weigh(const Matrix& jacobian, const Matrix& residual, const Matrix& noise) const {
    Update update;
    const Matrix cross = times(covariance_, transposed(jacobian));
    update.jacobian = jacobian;
    update.precision = plus(times(jacobian, cross), noise);
    update.log_determinant = invert(update.precision);
    update.gain = times(cross, update.precision);
    update.weighted = times(update.precision, residual);
    update.correction = times(cross, update.weighted);
    update.surprise = times(transposed(residual), update.weighted)(0, 0);
    return update;
  }

  void apply(const Update& update) {
    const Matrix removed = times(update.gain, transposed(times(covariance_, transposed(update.jacobian))));
    covariance_ = minus(std::move(covariance_), removed);
    symmetrise(covariance_);
    const Moving error(update.correction.data());
    for (Kinematics& earlier : history_) earlier = earlier.corrected(error, state().t);
    strapdown_.now = state().corrected(error, state().t);
    strapdown_.states += update.correction.col(0);
    if (smoother_) smoother_->add_update(update);
  }

  Kinematics past(double t) const {
    const auto earlier = [](const Kinematics& state, double time) { return state.t < time; };
    const auto after = std::lower_bound(history_.begin(), history_.end(), t, earlier);
    if (after == history_.begin()) return *after;
    if (after == history_.end()) return history_.back();
    const Kinematics& before = *(after - 1);
    const double s = (t - before.t) / (after->t - before.t);
    const auto turned = [s](const Quat& a, const Quat& b) { return a * exp_map(s * log_map(a.conjugate() * b)); };
    return {t, before.position + s * (after->position - before.position), after->velocity,
            turned(before.sensor, after->sensor), turned(before.source, after->source)};
  }

  Vec3 world_field(int coil, const Kinematics& at) const {
    return at.source * coils_.field(coil, at.source.conjugate() * at.position);
  }

  // One pulse's three rows, at the present state plus `error`.
  void linearise(const Burst& burst, int coil, const Matrix& error, Matrix& jacobian, Matrix& residual) const {
    constexpr double kHalf = 0.004;
    const Vector states = strapdown_.states + error.col(0);
    const double t = burst.times[coil] - states[kFieldLag];
    const auto at = [&](double time) { return past(time).corrected(Moving(error.data()), state().t); };
    const auto sensed = [&](const Kinematics& then) -> Vec3 {
      return then.sensor.conjugate() * world_field(coil, then);
    };
    const Kinematics then = at(t);
    const Vec3 nominal = sensed(then);
    const Mat3 gain = (Mat3::Identity() + matrix_at(states, kMagMatrix)) * (1 + states[kMoments + coil]);
    const Mat3 from_world = gain * then.sensor.conjugate().toRotationMatrix(), source = then.source.toRotationMatrix();
    const Mat3 gradient = from_world * source * coils_.gradient(coil, then.relative().position) * source.transpose();
    const int row = 3 * coil;
    put_triple(residual, row, 0, burst.fields.col(coil) - gain * nominal);
    put(jacobian, row, kPosition, gradient);
    put(jacobian, row, kVelocity, gradient * (t - state().t));
    put(jacobian, row, kAttitude, from_world * skew(world_field(coil, then)));
    put_triple(jacobian, row, kFieldLag, (sensed(at(t - kHalf)) - sensed(at(t + kHalf))) / (2 * kHalf));
    put_triple(jacobian, row, kMoments + coil, nominal);
    for (int from = 0; from < 3; ++from) {
      put(jacobian, row, kMagMatrix + 3 * from, nominal[from] * Mat3::Identity());
    }
  }

  Coils coils_;
  Strapdown strapdown_;
  Matrix covariance_;
  std::deque<Kinematics> history_;
  std::shared_ptr<Smoother> smoother_;  // null unless smoothing
  std::optional<Pivot> pivot_;
  double keep_s_, stepped_at_, ticked_at_, measured_at_, noise_factor_ = 1;
  int bursts_ = 0;
};

}  // namespace limbtrack::coil
