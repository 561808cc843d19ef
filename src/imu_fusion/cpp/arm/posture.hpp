// Which postures are likely. This chooses where the filter starts, and a measurement soon outweighs it.
#pragma once

#include "arm/angles.hpp"
#include "arm/model.hpp"

namespace limbtrack::arm {

// Parent segment from child segment, as of a right arm, given the same of two mounted sensors.
inline Quat posture_of(const SensorModel& parent, const SensorModel& child, const Quat& parent_from_child) {
  const Quat posture = *parent.segment_from_sensor * parent_from_child * child.segment_from_sensor->conjugate();
  return child.left ? mirrored(posture) : posture;
}

// An elbow or a wrist, well beyond what anyone can reach.
inline bool beyond_range(Part child, const Quat& q) {
  std::array<double, 3> angles{};
  if (child == Part::kForearm) {
    write_elbow(q, angles.data());
    return angles[0] < -35 || angles[0] > 185 || std::abs(angles[2] - 10) > 140;
  }
  write_wrist(q, angles.data());
  return std::abs(angles[0]) > 110 || std::abs(angles[1]) > 65;
}

// Twice the negative log-likelihood of a joint's posture.
inline double posture_cost(Part child, const Quat& q) {
  const auto normal = [](double angle, double mean, double spread) { return square((angle - mean) / spread); };
  std::array<double, 9> angles{};
  if (child == Part::kUpperArm) {
    ShoulderAngles().write(q, angles.data());
    const double rotation = angles[2], elevation = angles[4], plane = angles[5];
    const double raised = std::clamp((std::min(elevation, 180 - elevation) - 20) / 40, 0.0, 1.0);
    return normal(rotation, 15, 35 + elevation / 3) + raised * normal(std::remainder(plane - 60, 360), 0, 45);
  }
  if (child == Part::kForearm) {
    write_elbow(q, angles.data());
    const double flexion = angles[0], carrying = angles[1], pronation = angles[2];
    return normal(flexion, std::clamp(flexion, 0.0, 150.0), 12) + normal(carrying, 0, 30) + normal(pronation, 20, 50);
  }
  write_wrist(q, angles.data());
  return normal(angles[0], 0, 30) + normal(angles[1], 0, 18) + normal(wrap(2 * std::atan2(q.z(), q.w())), 0, 0.6);
}

// The same for the angle between a joint's two axes, with heavy tails.
inline double axes_cost(const Axes& axes, const Quat& parent_from_child) {
  return 4 *
         std::log1p(square((axes.in_parent.dot(parent_from_child * axes.in_child) - axes.cosine) / axes.spread) / 3);
}

}  // namespace limbtrack::arm
