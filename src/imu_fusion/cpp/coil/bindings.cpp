#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "coil/api.hpp"
#include "common/numpy.hpp"

namespace limbtrack::coil {
namespace {

Samples samples_of(const Array& t, const Array& gyr, const Array& acc, const Array& mag, std::size_t count) {
  const py::ssize_t rows = t.size(), sensors = static_cast<py::ssize_t>(count);
  return {rows,
          checked(t, "t", {rows}),
          checked(gyr, "gyr", {rows, sensors, 3}),
          checked(acc, "acc", {rows, sensors, 3}),
          checked(mag, "mag", {rows, sensors, 3}),
          nullptr};
}

py::tuple track(System& system, const Array& t, const Array& gyr, const Array& acc, const Array& mag,
                const std::optional<Array>& fused, bool smooth) {
  Samples samples = samples_of(t, gyr, acc, mag, system.tracked() + 1);
  const py::ssize_t rows = samples.rows, tracked = static_cast<py::ssize_t>(system.tracked());
  if (fused) samples.fused = checked(*fused, "fused", {rows, tracked + 1, 4});
  Array pose({rows, tracked, py::ssize_t{7}}), variance({rows, tracked, py::ssize_t{6}});
  py::array_t<std::uint32_t> flags({rows, tracked});
  const Results results{pose.mutable_data(), variance.mutable_data(), flags.mutable_data()};
  {
    py::gil_scoped_release release;
    system.run(samples, results, smooth);
  }
  return py::make_tuple(pose, variance, flags);
}

Array remove(Remover& remover, const Array& t, const Array& gyr, const Array& acc, const Array& mag) {
  const Samples samples = samples_of(t, gyr, acc, mag, remover.sensors());
  Array quiet({mag.shape(0), mag.shape(1), mag.shape(2)});
  double* out = quiet.mutable_data();
  {
    py::gil_scoped_release release;
    remover.run(samples, out);
  }
  return quiet;
}

System* make_system(int method, double burst_s, double period_s, const Triple& centre,
                    const std::array<Triple, 3>& axes, const Triple& moments, double uncertainty, double radius,
                    const std::vector<Triple>& hemispheres) {
  return new System(Method{method}, {burst_s, period_s}, {centre, axes, moments, uncertainty, radius}, hemispheres);
}

Remover* make_remover(double burst_s, double period_s, std::size_t sensors, int source) {
  if (source >= static_cast<int>(sensors)) throw std::invalid_argument("the source must be one of the sensors");
  return new Remover({burst_s, period_s}, sensors, source);
}

}  // namespace
}  // namespace limbtrack::coil

PYBIND11_MODULE(_coil, m) {
  using namespace limbtrack;
  using namespace limbtrack::coil;
  py::class_<System>(m, "System")
      .def(py::init(&make_system))
      .def("run", &track)
      .def("trigger", &System::trigger)
      .def("moments", [](const System& system, std::size_t sensor) {
        const Moments moments = system.moments(sensor);
        return py::make_tuple(moments.value, moments.uncertainty, moments.bursts);
      });
  py::class_<Remover>(m, "Remover").def(py::init(&make_remover)).def("run", &coil::remove);
}
