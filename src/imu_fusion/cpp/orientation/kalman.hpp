// The covariance of an error-state Kalman filter whose transitions and measurements are sparse rows.
#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <functional>
#include <vector>

#include "common/so3.hpp"

namespace limbtrack::eskf {

// A weighted sum of a few states.
struct Row {
  static constexpr int kMost = 13;

  Row& add(int state, double weight) {
    states[size] = static_cast<std::uint8_t>(state);
    weights[size++] = weight;
    return *this;
  }

  Row& add(int first_state, const Vec3& three) {
    return add(first_state, three.x()).add(first_state + 1, three.y()).add(first_state + 2, three.z());
  }

  double dot(const double* vector) const {
    double sum = 0;
    for (int k = 0; k < size; ++k) sum += weights[k] * vector[states[k]];
    return sum;
  }

  int size = 0;
  std::array<std::uint8_t, kMost> states;
  std::array<double, kMost> weights;
};

// The two loops in which the filter spends its time, on a symmetric N × N matrix.
template <int N>
struct Kernels {
  using Pack = double __attribute__((vector_size(32), aligned(8), may_alias));
  static constexpr int kPacks = N / 4;
  static_assert(N % 4 == 0);

  // out = matrix · rowᵀ − Σ scales[k] vectors[k]
  __attribute__((always_inline)) static void product(const double* matrix, const Row& row, const double* vectors,
                                                     const double* scales, int count, double* out) {
    Pack sum[kPacks] = {};
    for (int k = 0; k < row.size; ++k) accumulate(sum, matrix + N * row.states[k], row.weights[k]);
    for (int k = 0; k < count; ++k) accumulate(sum, vectors + N * k, -scales[k]);
#pragma GCC unroll 16
    for (int j = 0; j < kPacks; ++j) reinterpret_cast<Pack*>(out)[j] = sum[j];
  }

  // matrix −= Σ vectors[k] vectors[k]ᵀ, which stays symmetric to the last bit
  __attribute__((always_inline)) static void downdate(double* matrix, const double* vectors, int count) {
    for (int i = 0; i < N; ++i) {
      Pack* line = reinterpret_cast<Pack*>(matrix + N * i);
      Pack sum[kPacks];
#pragma GCC unroll 16
      for (int j = 0; j < kPacks; ++j) sum[j] = line[j];
      for (int k = 0; k < count; ++k) accumulate(sum, vectors + N * k, -vectors[N * k + i]);
#pragma GCC unroll 16
      for (int j = 0; j < kPacks; ++j) line[j] = sum[j];
    }
  }

  __attribute__((always_inline)) static void accumulate(Pack* sum, const double* vector, double weight) {
#pragma GCC unroll 16
    for (int j = 0; j < kPacks; ++j) sum[j] += weight * reinterpret_cast<const Pack*>(vector)[j];
  }
};

// Calls a kernel compiled for AVX2 where the processor has it, so that one binary serves every x86-64.
#if defined(__x86_64__) && !defined(__AVX2__)
template <auto kKernel, class... Arguments>
__attribute__((target("avx2,fma"))) void call_wide(Arguments... arguments) {
  kKernel(arguments...);
}

template <auto kKernel, class... Arguments>
__attribute__((noinline, cold)) void call_narrow(Arguments... arguments) {
  kKernel(arguments...);
}

template <auto kKernel, class... Arguments>
void call(Arguments... arguments) {
  const bool wide = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  wide ? call_wide<kKernel>(arguments...) : call_narrow<kKernel>(arguments...);
}
#else
template <auto kKernel, class... Arguments>
void call(Arguments... arguments) {
  kKernel(arguments...);
}
#endif

template <int N>
class Kalman {
 public:
  using Vector = Eigen::Matrix<double, N, 1>;
  using Matrix = Eigen::Matrix<double, N, N>;

  // What a backward pass needs to know of one transition or measurement.
  struct Event {
    Row row;
    int target;         // the state that a transition replaced; negative for a measurement
    Vector gain;        // P Hᵀ / σ, where σ² is the innovation's variance
    double innovation;  // in units of σ
    double inverse_sigma;
  };

  // Only meaningful between commit() and the next observe().
  const Matrix& covariance() const { return p_; }

  // Appends every later event to `journal`, unless that is null.
  void record_in(std::vector<Event>* journal) { journal_ = journal; }

  // error[target] ← row · error. Transitions come before the measurements of a step.
  void transform(int target, const Row& row) {
    Vector column;
    call<Kernels<N>::product>(p_.data(), std::cref(row), nullptr, nullptr, 0, column.data());
    const double variance = row.dot(column.data());
    p_.col(target) = column;
    p_.row(target) = column;
    p_(target, target) = variance;
    if (journal_) journal_->push_back({row, target, Vector::Zero(), 0, 0});
  }

  // Three states shrink by one factor.
  void decay(int first, double factor) {
    p_.template middleCols<3>(first) *= factor;
    p_.template middleRows<3>(first) *= factor;
    for (int i = first; journal_ && i < first + 3; ++i)
      journal_->push_back({Row().add(i, factor), i, Vector::Zero(), 0, 0});
  }

  void add_noise(int first, int count, double variance) {
    for (int i = first; i < first + count; ++i) p_(i, i) += variance;
  }

  void add_noise(int first, const Mat3& covariance) { p_.template block<3, 3>(first, first) += covariance; }

  // Noise that moves several states together, each by its weight.
  void add_noise(const Row& along, double variance) {
    for (int i = 0; i < along.size; ++i) {
      for (int j = 0; j < along.size; ++j)
        p_(along.states[i], along.states[j]) += variance * (along.weights[i] * along.weights[j]);
    }
  }

  // Drops all that is known of some states. Not while measurements are pending.
  void forget(int first, int count, double variance) {
    for (int i = first; i < first + count; ++i) transform(i, Row());
    add_noise(first, count, variance);
  }

  // The variance of row · error before this step's measurements.
  double variance(const Row& row) const {
    double sum = 0;
    for (int k = 0; k < row.size; ++k) sum += row.weights[k] * row.dot(p_.col(row.states[k]).data());
    return sum;
  }

  // `residual` is what was measured less what the nominal state predicts.
  void observe(const Row& row, double residual, double noise_variance) {
    std::array<double, kMostPending> scales;
    for (int k = 0; k < pending_; ++k) scales[k] = row.dot(gains_.col(k).data());
    auto gain = gains_.col(pending_);
    call<Kernels<N>::product>(p_.data(), std::cref(row), gains_.data(), scales.data(), pending_, gain.data());
    const double inverse_sigma = 1 / std::sqrt(std::max(row.dot(gain.data()), 0.0) + noise_variance);
    const double innovation = (residual - row.dot(error_.data())) * inverse_sigma;
    gain *= inverse_sigma;
    error_ += innovation * gain;
    if (journal_) journal_->push_back({row, -1, gain, innovation, inverse_sigma});
    if (++pending_ == kMostPending) settle();
  }

  // Ends a step, and hands over the correction to the nominal state.
  Vector commit() {
    settle();
    const Vector correction = error_;
    error_.setZero();
    return correction;
  }

 private:
  static constexpr int kMostPending = 8;

  // One pass over the covariance serves all the measurements of a step.
  void settle() {
    call<Kernels<N>::downdate>(p_.data(), gains_.data(), pending_);
    pending_ = 0;
  }

  alignas(32) Matrix p_ = Matrix::Zero();
  alignas(32) Eigen::Matrix<double, N, kMostPending> gains_ = Eigen::Matrix<double, N, kMostPending>::Zero();
  Vector error_ = Vector::Zero();
  int pending_ = 0;
  std::vector<Event>* journal_ = nullptr;
};

}  // namespace limbtrack::eskf
