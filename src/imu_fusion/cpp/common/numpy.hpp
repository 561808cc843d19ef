// NumPy arrays at the border of the core. Only a module's bindings.cpp includes this.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <initializer_list>
#include <stdexcept>
#include <string>

namespace limbtrack {

namespace py = pybind11;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

// The array's data, once it is known to have this shape. A ValueError otherwise.
inline const double* checked(const Array& array, const char* name, std::initializer_list<py::ssize_t> shape) {
  if (!std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim())) {
    std::string wanted;
    for (const py::ssize_t size : shape) wanted += (wanted.empty() ? "" : ", ") + std::to_string(size);
    throw std::invalid_argument(std::string(name) + " must have the shape (" + wanted + ")");
  }
  return array.data();
}

}  // namespace limbtrack
