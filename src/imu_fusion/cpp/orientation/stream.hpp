// Runs any orientation filter over rows of samples.
#pragma once

#include <cstddef>
#include <cstdint>

#include "common/so3.hpp"
#include "orientation/guard.hpp"

namespace limbtrack {

// Row-major arrays. Without `t` the rows are one period apart; `mag` may be null too.
struct Samples {
  std::ptrdiff_t rows;
  const double *t, *gyr, *acc, *mag;
};

// Row-major arrays to fill. Either all of the last three are null, or none.
struct Estimates {
  double *orientation, *gyr_bias, *covariance;
  std::uint32_t* flags;
};

template <class Filter>
class Stream {
 public:
  Stream(const Filter& filter, double period_s) : filter_(filter), stamps_(period_s) {}

  const Filter& filter() const { return filter_; }

  // Feeds one row, and says how its stamp was taken.
  __attribute__((always_inline)) Step feed(const Samples& samples, std::ptrdiff_t row) {
    const Step step = samples.t ? stamps_.next(samples.t[row]) : Step{stamps_.period(), 0, false};
    if (step.restart) filter_.reset();
    filter_.update(step.dt, Vec3(samples.gyr + 3 * row), Vec3(samples.acc + 3 * row),
                   samples.mag ? Vec3(samples.mag + 3 * row) : no_reading());
    return step;
  }

  __attribute__((always_inline)) void write(const Estimates& estimates, std::ptrdiff_t row, const Step& step) const {
    const Quat q = filter_.orientation();
    double* out = estimates.orientation + 4 * row;
    out[0] = q.x(), out[1] = q.y(), out[2] = q.z(), out[3] = q.w();
    if (!estimates.flags) return;
    Eigen::Map<Vec3>(estimates.gyr_bias + 3 * row) = filter_.gyr_bias();
    Eigen::Map<Mat3>(estimates.covariance + 9 * row) = filter_.covariance();
    estimates.flags[row] = filter_.flags() | step.flags;
  }

  void run(const Samples& samples, const Estimates& estimates) {
    for (std::ptrdiff_t row = 0; row < samples.rows; ++row) write(estimates, row, feed(samples, row));
  }

 private:
  Filter filter_;
  StampGuard stamps_;
};

}  // namespace limbtrack
