#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "common/numpy.hpp"
#include "orientation/eskf.hpp"
#include "orientation/madgwick.hpp"
#include "orientation/stream.hpp"

namespace limbtrack {
namespace {

using Optional = std::optional<Array>;

// Calls `run(samples, estimates)` without the GIL. Only the orientations are made unless `details` is set.
template <class Run>
py::tuple on_arrays(const Optional& t, const Array& gyr, const Array& acc, const Optional& mag, bool details, Run run) {
  const py::ssize_t rows = gyr.ndim() ? gyr.shape(0) : 0;
  const Samples samples{rows, t ? checked(*t, "t", {rows}) : nullptr, checked(gyr, "gyr", {rows, 3}),
                        checked(acc, "acc", {rows, 3}), mag ? checked(*mag, "mag", {rows, 3}) : nullptr};
  const py::ssize_t detailed = details ? rows : 0, three = 3, four = 4;
  Array orientation({rows, four}), gyr_bias({detailed, three}), covariance({detailed, three, three});
  py::array_t<std::uint32_t> flags(detailed);
  Estimates estimates{orientation.mutable_data(), nullptr, nullptr, nullptr};
  if (details)
    estimates = {estimates.orientation, gyr_bias.mutable_data(), covariance.mutable_data(), flags.mutable_data()};
  {
    py::gil_scoped_release release;
    run(samples, estimates);
  }
  return py::make_tuple(orientation, gyr_bias, covariance, flags);
}

template <class Filter>
py::class_<Stream<Filter>> bind_stream(py::module_& module, const char* name) {
  return py::class_<Stream<Filter>>(module, name)
      .def("update", [](Stream<Filter>& stream, const Optional& t, const Array& gyr, const Array& acc,
                        const Optional& mag, bool details) {
        return on_arrays(t, gyr, acc, mag, details,
                         [&](const Samples& in, const Estimates& out) { stream.run(in, out); });
      });
}

Stream<Eskf> make_eskf(double period_s, std::optional<double> gyr_density, std::optional<double> gyr_bias_walk,
                       std::optional<double> acc_density, double gyr_range, double acc_range) {
  EskfParameters parameters;
  parameters.gyr_density = gyr_density.value_or(parameters.gyr_density);
  parameters.gyr_bias_walk = gyr_bias_walk.value_or(parameters.gyr_bias_walk);
  parameters.acc_density = acc_density.value_or(parameters.acc_density);
  parameters.gyr_range = gyr_range;
  parameters.acc_range = acc_range;
  return {Eskf(parameters), period_s};
}

Stream<Madgwick> make_madgwick(double period_s, double gain, double zeta) { return {Madgwick({gain, zeta}), period_s}; }

}  // namespace
}  // namespace limbtrack

PYBIND11_MODULE(_orientation, m) {
  using namespace limbtrack;
  bind_stream<Eskf>(m, "Eskf").def(py::init(&make_eskf));
  bind_stream<Madgwick>(m, "Madgwick").def(py::init(&make_madgwick));
}
