// imu_fusion._arm: the arm's per-sample work.
#define EIGEN_DONT_VECTORIZE  // it gains nothing on vectors of three, and doubles the time to compile
#include <pybind11/stl.h>

#include "arm/passes.hpp"
#include "arm/skeleton.hpp"
#include "common/numpy.hpp"

namespace limbtrack::arm {
namespace {

using Flags = py::array_t<std::uint32_t, py::array::c_style | py::array::forcecast>;

Vec3 vector_of(const py::handle& values) { return Vec3(values.cast<std::array<double, 3>>().data()); }
Quat quaternion_of(const py::handle& values) { return Quat(values.cast<std::array<double, 4>>().data()).normalized(); }

Skeleton make_skeleton(const py::list& descriptions) {
  std::vector<Bone> bones;
  for (const py::handle& b : descriptions) {
    const auto number = [&](const char* name) { return b.attr(name).cast<int>(); };
    const auto truth = [&](const char* name) { return b.attr(name).cast<bool>(); };
    if (number("parent") >= static_cast<int>(bones.size())) throw std::invalid_argument("parents must come first");
    bones.push_back({static_cast<Part>(number("part")), truth("left"), number("parent"), number("source"),
                     truth("mounted"), truth("shows_segment"), truth("shows_sensor"), truth("shows_angles"),
                     vector_of(b.attr("origin")), quaternion_of(b.attr("segment_from_sensor")),
                     vector_of(b.attr("sensor_position"))});
  }
  return Skeleton(std::move(bones));
}

py::tuple write_rows(Skeleton& skeleton, const Array& orientation, const Array& variance, const Flags& flags) {
  const py::ssize_t rows = orientation.ndim() ? orientation.shape(0) : 0, sources = skeleton.source_count();
  const py::ssize_t frames = skeleton.frame_count(), columns = skeleton.column_count();
  const double* q = checked(orientation, "orientation", {rows, sources, 4});
  const double* v = checked(variance, "variance", {rows, sources, 3});
  if (flags.size() != rows * sources) throw std::invalid_argument("flags must have one value a row and source");
  Array pose({rows, frames, py::ssize_t{7}}), spread({rows, frames, py::ssize_t{6}}), values({rows, columns});
  Flags states({rows, frames});
  const Row first{pose.mutable_data(), spread.mutable_data(), states.mutable_data(), values.mutable_data()};
  const std::uint32_t* f = flags.data();
  {
    py::gil_scoped_release release;
    for (py::ssize_t n = 0; n < rows; ++n) {
      skeleton.write(q + n * sources * 4, v + n * sources * 3, f + n * sources,
                     {first.pose + n * frames * 7, first.variance + n * frames * 6, first.flags + n * frames,
                      first.values + n * columns});
    }
  }
  return py::make_tuple(pose, spread, states, values);
}

template <class Value>
std::optional<Value> optional_of(const py::handle& value, Value (*convert)(const py::handle&)) {
  return value.is_none() ? std::nullopt : std::optional<Value>(convert(value));
}

double number_of(const py::handle& value) { return value.cast<double>(); }

Axes axes_of(const py::handle& axes) {
  return {vector_of(axes.attr("in_parent")).normalized(), vector_of(axes.attr("in_child")).normalized(),
          number_of(axes.attr("cosine")), number_of(axes.attr("spread"))};
}

JointModel joint_of(const py::handle& joint) {
  return {vector_of(joint.attr("from_parent")),     vector_of(joint.attr("from_child")),
          number_of(joint.attr("lever_spread")),    joint.attr("measured").cast<bool>(),
          optional_of(joint.attr("axes"), axes_of), optional_of(joint.attr("n_pose"), quaternion_of)};
}

SensorErrors errors_of(const py::handle& errors) {
  return {vector_of(errors.attr("gyr_bias")), vector_of(errors.attr("acc_bias")),
          optional_of(errors.attr("mag_offset"), vector_of)};
}

Tracker make_tracker(const py::list& sensors, const py::object& field, const py::dict& tuning) {
  Model model;
  for (const py::handle& s : sensors) {
    const int parent = s.attr("parent").cast<int>();
    if (parent >= static_cast<int>(model.sensors.size())) throw std::invalid_argument("parents must come first");
    model.sensors.push_back({static_cast<Part>(s.attr("part").cast<int>()), s.attr("left").cast<bool>(), parent,
                             optional_of(s.attr("segment_from_sensor"), quaternion_of),
                             s.attr("anatomical").cast<bool>(), optional_of(s.attr("n_pose_up"), vector_of),
                             vector_of(s.attr("pivot")), joint_of(s.attr("joint")),
                             optional_of(s.attr("errors"), errors_of), number_of(s.attr("gyr_density")),
                             number_of(s.attr("gyr_bias_walk")), number_of(s.attr("acc_density")),
                             s.attr("has_magnet").cast<bool>(), optional_of(s.attr("magnet_moment"), vector_of)});
  }
  if (model.sensors.empty() || model.sensors.size() > 7) throw std::invalid_argument("one to seven sensors are needed");
  if (!field.is_none()) model.field = Eigen::Vector2d(field.cast<std::array<double, 2>>().data());
  // TUNING
  if (tuning.contains("step_s")) model.parameters.step_s *= number_of(tuning["step_s"]);
  if (tuning.contains("lost_after_s")) model.parameters.lost_after_s *= number_of(tuning["lost_after_s"]);
  if (tuning.contains("gyr_density")) model.parameters.gyr_density *= number_of(tuning["gyr_density"]);
  if (tuning.contains("gyr_turn_noise")) model.parameters.gyr_turn_noise *= number_of(tuning["gyr_turn_noise"]);
  if (tuning.contains("gyr_gain")) model.parameters.gyr_gain *= number_of(tuning["gyr_gain"]);
  if (tuning.contains("gyr_bias")) model.parameters.gyr_bias *= number_of(tuning["gyr_bias"]);
  if (tuning.contains("gyr_bias_stored")) model.parameters.gyr_bias_stored *= number_of(tuning["gyr_bias_stored"]);
  if (tuning.contains("gyr_bias_walk")) model.parameters.gyr_bias_walk *= number_of(tuning["gyr_bias_walk"]);
  if (tuning.contains("acc_density")) model.parameters.acc_density *= number_of(tuning["acc_density"]);
  if (tuning.contains("acc_motion_noise")) model.parameters.acc_motion_noise *= number_of(tuning["acc_motion_noise"]);
  if (tuning.contains("acc_bias")) model.parameters.acc_bias *= number_of(tuning["acc_bias"]);
  if (tuning.contains("acc_bias_walk")) model.parameters.acc_bias_walk *= number_of(tuning["acc_bias_walk"]);
  if (tuning.contains("body_speed")) model.parameters.body_speed *= number_of(tuning["body_speed"]);
  if (tuning.contains("joint_speed")) model.parameters.joint_speed *= number_of(tuning["joint_speed"]);
  if (tuning.contains("joint_slack")) model.parameters.joint_slack *= number_of(tuning["joint_slack"]);
  if (tuning.contains("shoulder_slack")) model.parameters.shoulder_slack *= number_of(tuning["shoulder_slack"]);
  if (tuning.contains("joint_wobble")) model.parameters.joint_wobble *= number_of(tuning["joint_wobble"]);
  if (tuning.contains("lever_walk")) model.parameters.lever_walk *= number_of(tuning["lever_walk"]);
  if (tuning.contains("elbow_memory")) model.parameters.elbow_memory *= number_of(tuning["elbow_memory"]);
  if (tuning.contains("habit_spread")) model.parameters.habit_spread *= number_of(tuning["habit_spread"]);
  if (tuning.contains("sway")) model.parameters.sway *= number_of(tuning["sway"]);
  if (tuning.contains("mag_noise")) model.parameters.mag_noise *= number_of(tuning["mag_noise"]);
  if (tuning.contains("mag_delay_s")) model.parameters.mag_delay_s *= number_of(tuning["mag_delay_s"]);
  if (tuning.contains("mag_offset")) model.parameters.mag_offset *= number_of(tuning["mag_offset"]);
  if (tuning.contains("mag_offset_stored"))
    model.parameters.mag_offset_stored *= number_of(tuning["mag_offset_stored"]);
  if (tuning.contains("mag_offset_walk")) model.parameters.mag_offset_walk *= number_of(tuning["mag_offset_walk"]);
  if (tuning.contains("disturbance")) model.parameters.disturbance *= number_of(tuning["disturbance"]);
  if (tuning.contains("disturbance_gain")) model.parameters.disturbance_gain *= number_of(tuning["disturbance_gain"]);
  if (tuning.contains("disturbance_length"))
    model.parameters.disturbance_length *= number_of(tuning["disturbance_length"]);
  if (tuning.contains("place_radius")) model.parameters.place_radius *= number_of(tuning["place_radius"]);
  if (tuning.contains("place_nugget")) model.parameters.place_nugget *= number_of(tuning["place_nugget"]);
  if (tuning.contains("magnet_error")) model.parameters.magnet_error *= number_of(tuning["magnet_error"]);
  if (tuning.contains("pose_repeat")) model.parameters.pose_repeat *= number_of(tuning["pose_repeat"]);
  if (tuning.contains("blend_s")) model.parameters.blend_s *= number_of(tuning["blend_s"]);
  if (tuning.contains("blend_rate")) model.parameters.blend_rate *= number_of(tuning["blend_rate"]);
  if (tuning.contains("axis_lasting_s")) model.parameters.axis_lasting_s *= number_of(tuning["axis_lasting_s"]);
  if (tuning.contains("axis_lasting")) model.parameters.axis_lasting *= number_of(tuning["axis_lasting"]);
  if (tuning.contains("centre_doubt")) model.parameters.centre_doubt *= number_of(tuning["centre_doubt"]);
  if (tuning.contains("centre_doubt_s")) model.parameters.centre_doubt_s *= number_of(tuning["centre_doubt_s"]);
  if (tuning.contains("centre_floor")) model.parameters.centre_floor *= number_of(tuning["centre_floor"]);
  if (tuning.contains("agreement_s")) model.parameters.agreement_s *= number_of(tuning["agreement_s"]);
  if (tuning.contains("drift_s")) model.parameters.drift_s *= number_of(tuning["drift_s"]);
  if (tuning.contains("disturbance_usual"))
    model.parameters.disturbance_usual *= number_of(tuning["disturbance_usual"]);
  // END TUNING
  return Tracker(model);
}

template <void (Tracker::*run)(const Rows&)>
py::tuple run_rows(Tracker& tracker, const Array& t, const Array& gyr, const Array& acc, const Array& mag) {
  const py::ssize_t count = t.size(), sensors = tracker.filter().size();
  Array orientation({count, sensors, py::ssize_t{4}}), variance({count, sensors, py::ssize_t{3}});
  Flags flags({count, sensors});
  const Rows rows{count,
                  checked(t, "t", {count}),
                  checked(gyr, "gyr", {count, sensors, 3}),
                  checked(acc, "acc", {count, sensors, 3}),
                  checked(mag, "mag", {count, sensors, 3}),
                  orientation.mutable_data(),
                  variance.mutable_data(),
                  flags.mutable_data()};
  {
    py::gil_scoped_release release;
    (tracker.*run)(rows);
  }
  return py::make_tuple(orientation, variance, flags);
}

py::tuple tuple_of(const Vec3& v) { return py::make_tuple(v.x(), v.y(), v.z()); }

py::dict sensor_state(const Tracker& tracker, int sensor) {
  using py::literals::operator""_a;
  const Filter& filter = tracker.filter();
  const Link& link = filter.links().at(sensor);
  return py::dict("gyr_bias"_a = tuple_of(link.gyr_bias(filter.kalman())),
                  "acc_bias"_a = tuple_of(link.acc_bias(filter.kalman())),
                  "mag_offset"_a = tuple_of(filter.field().offset(filter.kalman(), sensor)));
}

py::dict joint_state(const Tracker& tracker, int child) {
  using py::literals::operator""_a;
  const Filter& filter = tracker.filter();
  const Kalman& kalman = filter.kalman();
  for (const Joint& joint : filter.joints()) {
    if (joint.child != child) continue;
    const Levers levers{joint.from_parent(kalman), joint.from_child(kalman)};
    const JointFit fit = filter.witness().fit(filter.links(), joint.parent, child, levers, Health::kFreeLever);
    const Sum heading =
        Sum().add(filter.links()[child].heading(), 1.0).add(filter.links()[joint.parent].heading(), -1.0);
    return py::dict("from_parent"_a = tuple_of(levers.from_parent), "from_child"_a = tuple_of(levers.from_child),
                    "parent_spread"_a = joint.lever_spread(kalman, false),
                    "child_spread"_a = joint.lever_spread(kalman, true),
                    "heading_spread"_a = joint.tied ? std::sqrt(kalman.variance(heading)) : kPi,
                    "misfit"_a = fit.misfit[fit.best], "signal"_a = fit.signal,
                    "calibrated"_a = filter.witness().misfit(
                        joint.parent, child,
                        {filter.links()[child].model.joint.from_parent, filter.links()[child].model.joint.from_child}),
                    "axes"_a = filter.witness().axes_misfit(filter.links(), child, 0));
  }
  throw std::invalid_argument("this sensor has no parent");
}

py::object mean_field(const Tracker& tracker) {
  const Field& field = tracker.filter().field();
  return field.begun() ? py::object(tuple_of(field.mean(tracker.filter().kalman()) * field.unit())) : py::none();
}

}  // namespace

PYBIND11_MODULE(_arm, m) {
  py::class_<Skeleton>(m, "Skeleton").def(py::init(&make_skeleton)).def("write", &write_rows);
  py::class_<Tracker>(m, "Tracker")
      .def(py::init(&make_tracker))
      .def("update", &run_rows<&Tracker::update>)
      .def("smooth", &run_rows<&Tracker::smooth>)
      .def("sensor_state", &sensor_state)
      .def("joint_state", &joint_state)
      .def("mean_field", &mean_field)
      .def("place_count", [](const Tracker& tracker) { return tracker.filter().field().place_count(); });
}

}  // namespace limbtrack::arm
