// Forward kinematics: from the orientations of sensors to the poses of all frames, and joint angles.
#pragma once

#include <cstdint>
#include <vector>

#include "arm/angles.hpp"
#include "arm/model.hpp"
#include "common/flags.hpp"

namespace limbtrack::arm {

struct Bone {
  Part part;
  bool left;
  int parent;                // an earlier bone, or -1
  int source;                // the input that orients it, or -1
  bool mounted;              // the input gives the segment's orientation too; else that is assumed
  bool shows_segment;        // has a frame in the output
  bool shows_sensor;         // its sensor has a frame in the output
  bool shows_angles;         // the joint to its parent has columns in the output
  Vec3 origin;               // m, in the parent's frame
  Quat segment_from_sensor;  //
  Vec3 sensor_position;      // m, in this frame
};

// One row of the output. The segments' frames come first, then the sensors'.
struct Row {
  double *pose, *variance;
  std::uint32_t* flags;
  double* values;
};

class Skeleton {
 public:
  explicit Skeleton(std::vector<Bone> bones) : bones_(std::move(bones)), frames_(bones_.size()) {}

  int frame_count() const {
    int count = 0;
    for (const Bone& bone : bones_) count += bone.shows_segment + bone.shows_sensor;
    return count;
  }

  int column_count() const {
    constexpr int kColumns[] = {4, 9, 3, 2};
    int count = 0;
    for (const Bone& bone : bones_) count += bone.shows_angles ? kColumns[static_cast<int>(bone.part)] : 0;
    return count;
  }

  int source_count() const {
    int count = 0;
    for (const Bone& bone : bones_) count = std::max(count, bone.source + 1);
    return count;
  }

  // The inputs hold a quaternion, three variances (rad²) and flags for each source.
  void write(const double* orientation, const double* variance, const std::uint32_t* flags, Row row) {
    const auto source = [&](int i) {
      return Frame{Vec3::Zero(), Quat(orientation + 4 * i), Vec3::Zero(), Vec3(variance + 3 * i), flags[i]};
    };
    for (std::size_t i = 0; i < bones_.size(); ++i) {
      const Bone& bone = bones_[i];
      const Frame parent = bone.parent < 0 ? Frame{} : frames_[bone.parent];
      Frame& frame = frames_[i];
      if (bone.mounted) {
        frame = source(bone.source);
        frame.orientation *= bone.segment_from_sensor.conjugate();
      } else {
        frame = {Vec3::Zero(), parent.orientation, Vec3::Zero(), Vec3::Constant(kAssumedVariance), kAssumed};
      }
      place(frame, parent, bone.origin);
      if (bone.shows_segment) put(frame, row);
      if (bone.shows_angles) row.values = write_angles(bone, parent.orientation, frame.orientation, row.values);
    }
    for (std::size_t i = 0; i < bones_.size(); ++i) {
      if (!bones_[i].shows_sensor) continue;
      Frame sensor = source(bones_[i].source);
      place(sensor, frames_[i], bones_[i].sensor_position);
      put(sensor, row);
    }
  }

 private:
  static constexpr double kAssumedVariance = square(20 * kDegree);

  struct Frame {
    Vec3 position = Vec3::Zero();
    Quat orientation = Quat::Identity();
    Vec3 position_variance = Vec3::Zero(), orientation_variance = Vec3::Zero();
    std::uint32_t flags = 0;
  };

  static void place(Frame& frame, const Frame& parent, const Vec3& offset) {
    const Vec3 lever = parent.orientation * offset;
    frame.position = parent.position + lever;
    frame.position_variance = parent.position_variance + skew(lever).cwiseAbs2() * parent.orientation_variance;
  }

  static void put(const Frame& frame, Row& row) {
    row.pose = std::copy_n(frame.position.data(), 3, row.pose);
    row.pose = std::copy_n(frame.orientation.coeffs().data(), 4, row.pose);
    row.variance = std::copy_n(frame.position_variance.data(), 3, row.variance);
    row.variance = std::copy_n(frame.orientation_variance.data(), 3, row.variance);
    *row.flags++ = frame.flags;
  }

  double* write_angles(const Bone& bone, const Quat& parent, const Quat& child, double* out) {
    const Quat relative = parent.conjugate() * child;
    const Quat right = bone.left ? mirrored(relative) : relative;
    if (bone.part == Part::kTrunk) return write_trunk(right, out);
    if (bone.part == Part::kUpperArm) return shoulders_[bone.left].write(right, out);
    return bone.part == Part::kForearm ? write_elbow(right, out) : write_wrist(right, out);
  }

  std::vector<Bone> bones_;
  std::vector<Frame> frames_;
  ShoulderAngles shoulders_[2];
};

}  // namespace limbtrack::arm
