// What the three methods have in common.
#pragma once

#include <vector>

#include "coil/coils.hpp"
#include "coil/reader.hpp"

namespace limbtrack::coil {

// One row of the source's and one tracked sensor's data.
struct Row {
  std::ptrdiff_t index;  // in the present block
  double now, dt;
  Increment sensor, source;
};

struct Estimate {
  Pose pose;
  Vec3 position_variance = Vec3::Constant(1), orientation_variance = Vec3::Constant(square(kPi));
  bool smoothed = false;
};

class Estimator {
 public:
  virtual ~Estimator() = default;

  virtual void predict(const Row& row) = 0;
  // The world_from_sensor orientations that the two sensors' own filters give for the coming row.
  virtual void orient(const Quat& /*sensor*/, const Quat& /*source*/) {}
  // The inertial data has broken off.
  virtual void interrupt() = 0;
  // How the fields change while the pulses with these middles last; see Reader::read.
  virtual Mat3 drift(const Vec3& /*times*/) const { return Mat3::Zero(); }
  // False if the burst is not believed.
  virtual bool correct(const Burst& burst) = 0;
  virtual Estimate estimate() const = 0;
  virtual Moments moments() const { return {}; }

  // Between these two calls the estimator keeps what a backward pass needs. The second overwrites what it can improve.
  virtual void begin_smoothing(std::vector<Estimate>& /*estimates*/) {}
  virtual void finish_smoothing() {}
};

}  // namespace limbtrack::coil
