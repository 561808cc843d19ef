#include "common/numpy.hpp"
#include "hand/hand.hpp"

namespace limbtrack::hand {
namespace {

Vec3 vector_of(const py::object& values) { return vector_at(checked(values.cast<Array>(), "a vector", {3})); }
double number(py::handle owner, const char* name) { return owner.attr(name).cast<double>(); }
py::tuple tuple_of(const Vec3& v) { return py::make_tuple(v[0], v[1], v[2]); }

MagnetPrior magnet_of(const py::object& m) {
  if (m.is_none()) return {};
  return {vector_of(m.attr("moment")),  vector_of(m.attr("position")), number(m, "elongation"),
          number(m, "strength_spread"), number(m, "direction_spread"), number(m, "position_spread")};
}

std::vector<TipPrior> tips_of(const py::sequence& tips) {
  std::vector<TipPrior> priors;
  for (const py::object tip : tips) {
    const Array values = tip.attr("straight").cast<Array>();
    const Quat straight{vector_at(checked(values, "straight", {4})), values.data()[3]};
    priors.push_back({straight.normalized(), vector_of(tip.attr("place")), vector_of(tip.attr("flexion_axis")),
                      number(tip, "place_spread"), number(tip, "axis_spread")});
  }
  return priors;
}

py::tuple update(Hand& hand, const Array& t, const Array& gyr, const Array& acc, const Array& mag) {
  const py::ssize_t count = t.size(), tips = hand.tip_count();
  const Rows rows{std::size_t(count), checked(t, "t", {count}), checked(gyr, "gyr", {count, tips + 1, 3}),
                  checked(acc, "acc", {count, tips + 1, 3}), checked(mag, "mag", {count, tips + 1, 3})};
  Array pose({count, tips, py::ssize_t(7)}), variance({count, tips, py::ssize_t(6)});
  py::array_t<std::uint32_t> flags({count, tips});
  const Poses poses{pose.mutable_data(), variance.mutable_data(), flags.mutable_data()};
  {
    const py::gil_scoped_release released;
    hand.update(rows, poses);
  }
  return py::make_tuple(pose, variance, flags);
}

py::list magnets(const Hand& hand) {
  py::list found;
  for (const auto& [m, cost] : hand.magnets()) {
    found.append(py::make_tuple(cost, py::make_tuple(tuple_of(m.moment), tuple_of(m.position), m.elongation,
                                                     m.strength_spread, m.direction_spread, m.position_spread)));
  }
  return found;
}

Array locate_all(const Array& fields, const py::object& moment, double elongation, const py::object& towards,
                 bool as_published) {
  const py::ssize_t count = fields.size() / 3;
  const double* field = checked(fields, "fields", {count, 3});
  const Vec3 dipole = vector_of(moment), side = vector_of(towards);
  Array offsets({count, py::ssize_t(3)});
  for (py::ssize_t i = 0; i < count; ++i) {
    const Vec3 offset = locate(vector_at(field + 3 * i), dipole, elongation, side, as_published);
    std::copy_n(offset.values.data(), 3, offsets.mutable_data() + 3 * i);
  }
  return offsets;
}

}  // namespace

PYBIND11_MODULE(_hand, m) {
  py::class_<Hand>(m, "Hand").def("update", update).def("turn_round", &Hand::turn_round).def("magnets", magnets);
  m.def("coupled", [](const py::object& magnet, const py::sequence& tips) {
    return coupled_hand(magnet_of(magnet), tips_of(tips));
  });
  m.def("published", [](const py::object& magnet, const py::sequence& tips, const py::object& distal, double earth) {
    return published_hand(magnet_of(magnet), tips_of(tips), vector_of(distal), earth);
  });
  m.def("locate", locate_all, py::arg("fields"), py::arg("moment"), py::arg("elongation"), py::arg("towards"),
        py::arg("as_published") = false);
}

}  // namespace limbtrack::hand
