// imu_fusion._arm: the arm's per-sample work.
#include <pybind11/stl.h>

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

// One complementary filter a sensor.
struct First {
  std::vector<Quat> q;
  std::vector<Vec3> north, rate;
  std::vector<int> started;
  double last = NAN;
  explicit First(const py::list& fields) {
    for (const py::handle& f : fields) north.push_back(vector_of(f));
    q.assign(north.size(), Quat::Identity());
    rate.assign(north.size(), Vec3::Zero());
    started.assign(north.size(), 0);
  }
  Array update(const Array& t, const Array& gyr, const Array& acc, const Array& mag) {
    const py::ssize_t rows = t.size(), count = q.size();
    Array out({rows, count, py::ssize_t{4}});
    for (py::ssize_t n = 0; n < rows; ++n) {
      const double dt = t.data()[n] > last ? t.data()[n] - last : 0;
      last = t.data()[n];
      for (py::ssize_t i = 0; i < count; ++i) {
        const py::ssize_t at = 3 * (n * count + i);
        const Vec3 w(gyr.data() + at), a(acc.data() + at), m(mag.data() + at);
        if (w.allFinite()) rate[i] = w;
        q[i] = (q[i] * exp_map(rate[i] * dt)).normalized();
        if (a.allFinite()) {
          const Vec3 up = q[i] * a, axis = up.cross(Vec3::UnitZ());
          const double full = std::atan2(axis.norm(), up.z());
          q[i] = exp_map(started[i] & 1 ? Vec3(axis * dt / 30) : Vec3(axis.normalized() * full)) * q[i];
          started[i] |= 1;
        }
        if (m.allFinite() && started[i]) {
          const Vec3 b = q[i] * m;
          const double error = wrap(std::atan2(north[i].y(), north[i].x()) - std::atan2(b.y(), b.x()));
          q[i] = yaw(error * (started[i] & 2 ? dt / 20 : 1)) * q[i];
          started[i] |= 2;
        }
        std::copy_n(q[i].coeffs().data(), 4, out.mutable_data() + 4 * (n * count + i));
      }
    }
    return out;
  }
};

}  // namespace

PYBIND11_MODULE(_arm, m) {
  py::class_<Skeleton>(m, "Skeleton").def(py::init(&make_skeleton)).def("write", &write_rows);
  py::class_<First>(m, "First").def(py::init<const py::list&>()).def("update", &First::update);
}

}  // namespace limbtrack::arm
