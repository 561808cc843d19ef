// The two ways to run the filter over rows: forward only, and with a backward pass.
#pragma once

#include "arm/filter.hpp"

namespace limbtrack::arm {

// Rows of readings, and where their results go: a quaternion, three variances (rad²) and flags for each sensor.
struct Rows {
  std::ptrdiff_t count;
  const double *t, *gyr, *acc, *mag;
  double *orientation, *variance;
  std::uint32_t* flags;
};

// The causal estimate. Corrections reach it gradually, so that the pose never jumps.
class Tracker {
 public:
  explicit Tracker(const Model& model) : filter_(model), lag_(model.sensors.size(), Vec3::Zero()) {}

  void update(const Rows& rows);
  // The estimate for a whole recording. It may be called for several recordings of one session.
  void smooth(const Rows& rows);

  const Filter& filter() const { return filter_; }

 private:
  void smooth_pass(const Rows& rows);
  void rehearse(const Rows& rows);

  Filter filter_;
  std::vector<Vec3> lag_;  // rad: the output is exp(lag) * the filter's estimate
};

}  // namespace limbtrack::arm
