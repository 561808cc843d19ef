// The state of one fingertip relative to the hand, and the Kalman algebra on it.
#pragma once

#include "hand/turns.hpp"

namespace limbtrack::hand {

// Vectors are along the axes of the hand's sensor, and a sensor's errors along its own. Gravity acts on both sensors
// alike, so neither it nor the hand's attitude is needed.
enum Index : int {
  kAngle = 0,         // rad, the error of hand_from_tip
  kPosition = 3,      // m
  kVelocity = 6,      // m/s, the tip's velocity in the room less the hand's
  kEarth = 9,         // T
  kHandGyrBias = 12,  // rad/s
  kTipGyrBias = 15,
  kIron = 18,         // T, a field at the tip that comes and goes
  kHandAccBias = 21,  // m/s²
  kTipAccBias = 24,
  kHandAccGain = 27,  // six each, see by_gain
  kTipAccGain = 33,
  kTipGyrGain = 39,  // nine: how each axis adds to each. Brisk bending turns its errors into drift
  kGyrLag = 48,      // s by which the gyroscopes are behind the accelerometers
  kMagLag = 49,      // s, the same for the magnetometer
  kMagBias = 50,     // T
  kMagGain = 53,     // six
  kMoment = 59,      // A·m²; its error is a share of the moment
  kCentre = 62,      // m, of the magnet
  kElongation = 65,  // m²
  kStates = 66,
  kMoving = kHandGyrBias,       // the states before this one are integrated
  kDriving = kMagLag,           // and those before this one take part in that
  kCalibration = kHandAccBias,  // those from this one on can be frozen
};

using Vector = Matrix<kStates>;
using Jacobian = Matrix<3, kStates>;
using Transition = Matrix<kMoving, kDriving>;

// What a symmetric gain error adds to a reading: three scales, then three skews.
inline Matrix<3, 6> by_gain(const Vec3& v) {
  return {{v[0], 0, 0, 0, v[1], 0, 0, 0, v[2], v[1], v[0], 0, v[2], 0, v[0], 0, v[2], v[1]}};
}

// a times b transposed, for a `b` that is mostly zeros and may have fewer columns.
template <int Rows, int Inner, int Others, int Used>
__attribute__((noinline)) Matrix<Rows, Others> times_sparse(const Matrix<Rows, Inner>& a,
                                                            const Matrix<Others, Used>& b) {
  Matrix<Rows, Others> product;
  for (int k = 0; k < Used; ++k) {
    for (int other = 0; other < Others; ++other) {
      const double factor = b(other, k);
      if (factor == 0) continue;
      for (int row = 0; row < Rows; ++row) product(row, other) += factor * a(row, k);
    }
  }
  return product;
}

struct State {
  Quat hand_from_tip;
  Vector x;
  Matrix<kStates, kStates> covariance;
  bool frozen = false;  // the calibration's doubt is considered, but it is not updated (a Schmidt filter)

  Vec3 at(int index) const { return x.block<3>(index); }
  void set(int index, const Vec3& value) { x.put(index, 0, value); }
  Vec3 variance(int i) const { return {{covariance(i, i), covariance(i + 1, i + 1), covariance(i + 2, i + 2)}}; }

  void add_noise(int index, double variance, int count = 3) {
    for (int i = index; i < index + count; ++i) covariance(i, i) += variance;
  }
  template <int N>
  void add_noise(int index, const Matrix<N, N>& noise) {
    covariance.put(index, index, covariance.block<N, N>(index, index) + noise);
  }

  // Multiplies states by a factor.
  __attribute__((noinline)) void scale(int index, double factor, int count = 3) {
    for (int i = index; i < index + count; ++i) {
      x[i] *= factor;
      for (int k = 0; k < kStates; ++k) covariance(i, k) *= factor;
      for (int k = 0; k < kStates; ++k) covariance(k, i) *= factor;
    }
  }

  __attribute__((noinline)) void propagate(const Transition& transition) {
    const Matrix<kStates, kMoving> moved = times_sparse(covariance, transition);
    const Matrix<kMoving, kStates> rows = moved.transpose();
    const Matrix<kMoving, kMoving> corner = times_sparse(rows, transition);
    covariance.put(0, 0, moved);
    covariance.put(0, 0, rows);
    covariance.put(0, 0, (corner + corner.transpose()) / 2);
  }

  __attribute__((noinline)) void correct(Vector error) {
    for (int i = kCalibration; frozen && i < kStates; ++i) error[i] = 0;
    const Vec3 moment = at(kMoment), axis = moment.normalized(), change = error.block<3>(kMoment);
    x += error;
    hand_from_tip = (exp_map(at(kAngle)) * hand_from_tip).normalized();
    set(kAngle, {});
    set(kMoment, std::exp(change.dot(axis)) * (exp_map(axis.cross(change)) * moment));
    carry(kPosition, error.block<3>(kPosition) - error.block<3>(kCentre));
    for (const int index : {kVelocity, kEarth, kHandAccBias}) carry(index, error.block<3>(index));
    carry(kMoment, at(kMoment).normalized() - axis);
  }

 private:
  // While the hand is still, tip, magnet and fields can all turn about the vertical with no reading changed. The
  // covariance must follow each correction, or the filter would seem to learn that angle.
  __attribute__((noinline)) void carry(int index, const Vec3& change) {
    const auto mix = [x = change[0], y = change[1], z = change[2]](const double* angle, double* vector, int step) {
      vector[0] += angle[step] * z - angle[2 * step] * y;
      vector[step] += angle[2 * step] * x - angle[0] * z;
      vector[2 * step] += angle[0] * y - angle[step] * x;
    };
    for (int k = 0; k < kStates; ++k) mix(&covariance(k, kAngle), &covariance(k, index), kStates);
    for (int k = 0; k < kStates; ++k) mix(&covariance(kAngle, k), &covariance(index, k), 1);
  }
};

// Three numbers that were measured, held against a state. They can be judged before they are used.
class Observation {
 public:
  __attribute__((noinline)) Observation(State& state, const Jacobian& jacobian, const Vec3& innovation)
      : state_(state),
        innovation_(innovation),
        cross_(times_sparse(state.covariance, jacobian)),
        predicted_(jacobian * cross_) {}

  // Of three states as they are.
  __attribute__((noinline)) static Observation of(State& state, int index, const Vec3& innovation) {
    Jacobian jacobian;
    jacobian.put(0, index, Mat3::Identity());
    return {state, jacobian, innovation};
  }

  // The squared innovation in standard deviations: three on average.
  double surprise(double noise) const { return (whitener(noise) * innovation_).squaredNorm(); }

  // The logarithm of the product of its standard deviations.
  double log_volume(double noise) const {
    const Mat3 white = whitener(noise);
    return -std::log(white(0, 0) * white(1, 1) * white(2, 2));
  }

  __attribute__((noinline)) void apply(double noise) {
    const Mat3 white = whitener(noise);
    const Matrix<kStates, 3> root = cross_ * white.transpose();
    for (int k = 0; k < kStates; ++k) {
      const double a = root(k, 0), b = root(k, 1), c = root(k, 2);
      double* column = &state_.covariance(0, k);
      const int rows = state_.frozen && k >= kCalibration ? kCalibration : kStates;
      for (int i = 0; i < rows; ++i) column[i] -= root(i, 0) * a + root(i, 1) * b + root(i, 2) * c;
    }
    state_.correct(root * (white * innovation_));
  }

  // Moves the state by a share of the update and leaves its covariance, for evidence that may be its own echo.
  __attribute__((noinline)) void lean(double noise, double share) {
    if (surprise(noise) > 4 * kOutlier) return;
    const Mat3 white = whitener(noise);
    state_.correct(cross_ * (share * (white.transpose() * (white * innovation_))));
  }

  // With a noise that grows with the surprise, so that an outlier does little.
  __attribute__((noinline)) void apply_robustly(double noise) {
    const double excess = surprise(noise) / kOutlier - 1;
    apply(excess > 0 ? noise + excess * (noise + predicted_.dot(Mat3::Identity()) / 3) : noise);
  }

  static constexpr double kOutlier = 12;

 private:
  __attribute__((noinline)) Mat3 whitener(double noise) const {
    return whitening(predicted_ + noise * Mat3::Identity());
  }

  State& state_;
  Vec3 innovation_;
  Matrix<kStates, 3> cross_;
  Mat3 predicted_;
};

}  // namespace limbtrack::hand
