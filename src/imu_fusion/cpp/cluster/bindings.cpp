// imu_fusion._cluster: the pose of a marker cluster, and its fusion with a gyroscope.
#define EIGEN_DONT_VECTORIZE  // it gains little on matrices this small, and doubles the time to compile
#include "cluster/fusion.hpp"
#include "cluster/rigid_fit.hpp"
#include "common/numpy.hpp"

namespace limbtrack::cluster {
namespace {

py::tuple fit_frames(const Array& shape, const Array& markers, double tolerance) {
  const py::ssize_t count = shape.size() / 3, frames = markers.ndim() ? markers.shape(0) : 0;
  const Vec3* own = reinterpret_cast<const Vec3*>(checked(shape, "shape", {count, 3}));
  const Vec3* seen = reinterpret_cast<const Vec3*>(checked(markers, "markers", {frames, count, 3}));
  Array poses({frames, py::ssize_t{7}}), misfits(frames);
  double *pose = poses.mutable_data(), *misfit = misfits.mutable_data();
  {
    py::gil_scoped_release release;
    const Cluster cluster({own, own + count}, tolerance);
    for (py::ssize_t n = 0; n < frames; ++n) {
      const RigidFit fit = cluster.fit(seen + n * count);
      std::copy_n(fit.position.data(), 3, pose + n * 7);
      std::copy_n(fit.orientation.coeffs().data(), 4, pose + n * 7 + 3);
      misfit[n] = fit.misfit;
    }
  }
  return py::make_tuple(poses, misfits);
}

Array integrate(const Array& turns) {
  const py::ssize_t count = turns.size() / 3;
  const double* turn = checked(turns, "turns", {count, 3});
  Array orientations({count, py::ssize_t{4}});
  double* out = orientations.mutable_data();
  {
    py::gil_scoped_release release;
    Quat q = Quat::Identity();
    for (py::ssize_t n = 0; n < count; ++n) {
      q = (q * exp_map(Vec3(turn + n * 3))).normalized();
      std::copy_n(q.coeffs().data(), 4, out + n * 4);
    }
  }
  return orientations;
}

FusionParameters parameters_of(const py::handle& given, const Array& covariance) {
  const auto number = [&](const char* name) { return given.attr(name).cast<double>(); };
  return {number("gyr_density"),    number("gyr_turn_noise"),
          number("gyr_bias"),       number("gyr_bias_walk"),
          number("unseen_rate"),    number("swap_angle"),
          number("longest_swap_s"), Mat3(checked(covariance, "covariance", {3, 3}))};
}

py::tuple fuse(const Array& dt, const Array& rate, const Array& seen, const Array& covariance, const py::handle& given,
               bool smoothed) {
  const py::ssize_t count = dt.size();
  const double *step = checked(dt, "dt", {count}), *w = checked(rate, "rate", {count, 3});
  const double* q = checked(seen, "seen", {count, 4});
  const FusionParameters parameters = parameters_of(given, covariance);
  Array orientations({count, py::ssize_t{4}}), spreads(count);
  py::array_t<std::uint8_t> uses(count);
  double *orientation = orientations.mutable_data(), *spread = spreads.mutable_data();
  std::uint8_t* use = uses.mutable_data();
  {
    py::gil_scoped_release release;
    std::vector<Row> rows;
    std::vector<State> states;
    rows.reserve(count);
    states.reserve(count);
    for (py::ssize_t n = 0; n < count; ++n) rows.push_back({step[n], Vec3(w + n * 3), Quat(q + n * 4)});
    Filter filter(parameters);
    filter.start(first_orientation(rows, parameters));
    for (py::ssize_t n = 0; n < count; ++n) {
      use[n] = filter.update(rows[n]);
      states.push_back(filter.state());
    }
    if (smoothed) smooth(states, rows, use, parameters);
    for (py::ssize_t n = 0; n < count; ++n) {
      std::copy_n(states[n].orientation.coeffs().data(), 4, orientation + n * 4);
      spread[n] = std::sqrt(states[n].covariance.topLeftCorner<3, 3>().trace());
    }
  }
  return py::make_tuple(orientations, spreads, uses);
}

}  // namespace

PYBIND11_MODULE(_cluster, m) {
  m.def("fit", &fit_frames).def("integrate", &integrate).def("fuse", &fuse);
  m.attr("HIDDEN") = static_cast<int>(kHidden);
  m.attr("REJECTED") = static_cast<int>(kRejected);
}

}  // namespace limbtrack::cluster
