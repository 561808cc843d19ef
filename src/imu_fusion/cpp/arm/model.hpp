// What the arm's filter knows before its first sample: its parameters, and the sensors and joints of one person.
#pragma once

#include <optional>
#include <vector>

#include "common/so3.hpp"

namespace limbtrack::arm {

enum class Part { kTrunk, kUpperArm, kForearm, kHand };

// Fields are in units of the Earth's field. A density is per √Hz, a walk per √s.
struct Parameters {
  double step_s = 0.1;                     // between corrections; the orientation is integrated at the full rate
  double lost_after_s = 0.25;              // a shorter silence is bridged
  double gyr_density = 0.02 * kDegree;     // rad/s
  double gyr_turn_noise = 0.002;           // s^½: share of the rate that acts as noise
  double gyr_gain = 0.004;                 // spread of the errors of scale and alignment
  double gyr_bias = 1.0 * kDegree;         // rad/s, spread when unknown
  double gyr_bias_stored = 0.2 * kDegree;  // rad/s, spread about the bias that was found in the calibration
  double gyr_bias_walk = 0.004 * kDegree;  // rad/s
  double acc_density = 0.01;               // m/s²
  double acc_motion_noise = 0.005;         // s^½: share of the limb's acceleration that acts as noise
  double acc_bias = 0.08;                  // m/s², spread
  double acc_bias_walk = 0.0005;           // m/s²
  double body_speed = 0.1;                 // m/s: how far the velocity of a quiet person strays from zero
  double joint_speed = 0.01;               // m/s by which neighbours disagree on their joint centre at rest
  double joint_slack = 0.03;               // m/rad: more of that as elbow or wrist turn, through soft tissue
  double shoulder_slack = 0.06;            // m/rad: the same for the shoulder, whose girdle moves on the trunk
  double centre_doubt = 1.0;               // rad by which a joint centre misleads, for each unit of disagreement
  double centre_doubt_s = 20;              // for which it does so
  double centre_floor = 0.008;             // m/s below which its movement means nothing
  double centre_creep = 0.015;             // m/rad that soft tissue may add to that as the joint turns
  double agreement_s = 1.5;                // over which the agreement is judged
  double drift_s = 3;                      // slower changes of the centre's velocity are drift
  double joint_wobble = 0.006;             // s: and more in proportion to the acceleration
  double lever_walk = 0.0003;              // m
  double elbow_memory = 2.0;               // rad of joint movement over which the misfit of its axes is forgotten
  double wrist_memory = 0.3;               // rad
  double axis_lasting = 0.7;               // spread of a second, lasting misfit, as a share of the first's
  double axis_lasting_s = 60;              // for which that lasts
  double habit_spread = 30 * kDegree;      // rad by which the shoulder's rotation strays from its habit
  double sway = 0.3 * kDegree;             // rad/s of true turning that a resting limb may hide
  double mag_noise = 0.01;                 // of the mean over a step
  double mag_delay_s = 0.015;              // how far the magnetometer may lag the gyroscope
  double mag_offset = 0.05;                // spread of what is left of a magnetometer's offset
  double mag_offset_stored = 0.03;         // spread about the offset that was found in the calibration
  double mag_offset_walk = 0.0001;         //
  double disturbance = 0.025;              // spread of the room's field about its mean, where it looks clean
  double disturbance_gain = 0.6;           // and the share of a disturbance that is seen that is added to it
  double disturbance_usual = 1.0;          // share of that spread by which a sensor's mean over its workspace is off
  double disturbance_length = 0.5;         // m over which the disturbance changes
  double first_guess = 15 * kDegree;  // rad of doubt, at most, that a rough room adds to the shoulder's first heading
  double first_guess_s = 60;          // over which it is added
  double place_radius = 0.08;         // m: a rest this close to a known place belongs to it
  double place_nugget = 0.05;         // share of the disturbance's variance that a place does not explain
  double magnet_error = 0.3;          // share of a worn magnet's field that the kinematics cannot predict
  double pose_repeat = 20 * kDegree;  // rad within which the N-pose repeats
  double blend_s = 0.1;               // time constant with which a correction reaches the output
  double blend_rate = 45 * kDegree;   // rad/s, the fastest that it does so
};

// Two axes, each fixed in one sensor, that keep their angle: the elbow's and the wrist's two degrees of freedom.
struct Axes {
  Vec3 in_parent, in_child;
  double cosine;
  double spread;  // rad
};

// The joint between a sensor's segment and the one nearer to the trunk.
struct JointModel {
  Vec3 from_parent, from_child;  // m, its centre in each sensor's frame
  double lever_spread;           // m
  bool measured;                 // the levers come from a calibration, so a misfit means that a sensor has moved
  std::optional<Axes> axes;
  std::optional<Quat> n_pose;  // parent sensor from child sensor
};

// What a calibration left of a sensor's own errors.
struct SensorErrors {
  Vec3 gyr_bias, acc_bias;
  std::optional<Vec3> mag_offset;  // in the magnetometer's unit
};

struct SensorModel {
  Part part;
  bool left;
  int parent;                               // an earlier sensor, or -1
  std::optional<Quat> segment_from_sensor;  // none without a body calibration
  bool anatomical;                          // the mounting is good enough to tell likely postures from unlikely ones
  std::optional<Vec3> n_pose_up;            // in the sensor's frame
  Vec3 pivot;                               // m, in the sensor's frame: what stays in place when it has no parent
  JointModel joint;                         // unused without a parent
  std::optional<SensorErrors> errors;
  double gyr_density, gyr_bias_walk, acc_density;  // measured figures, or zero
  bool has_magnet;                                 // stated in the rig; one that is not is found from its field
  std::optional<Vec3> magnet_moment;               // A·m²
};

struct Model {
  std::vector<SensorModel> sensors;
  std::optional<Eigen::Vector2d> field;  // horizontal and upward, in the magnetometers' unit, from the calibration
  Parameters parameters;
};

}  // namespace limbtrack::arm
