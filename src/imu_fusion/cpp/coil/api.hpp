// The coil system as Python sees it. No Eigen here, so that the bindings compile quickly.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace limbtrack::coil {

using Triple = std::array<double, 3>;

struct Schedule {
  double burst_s = 0.06;  // three pulses of equal length, with no pause between them
  double period_s = 0.6;
};

// Vectors are in the frame of the sensor that is fixed to the coils.
struct Source {
  Triple centre{};                   // m
  std::array<Triple, 3> axes{};      // unit vectors, in the order of firing
  Triple moments{};                  // A·m²
  double moment_uncertainty = 0.03;  // of each, as a share of it
  double radius = 0.0275;            // m
};

enum class Method { kDefault, kPublished, kMagnetic };

// Rows of a block. The source's sensor is the first.
struct Samples {
  std::ptrdiff_t rows;
  const double *t, *gyr, *acc, *mag;
  const double* fused;  // (rows, sensors, 4) orientations from each sensor's own filter; the published method only
};

// (rows, tracked sensors, ...) in the frame of the source's sensor.
struct Results {
  double *pose, *variance;
  std::uint32_t* flags;
};

struct Moments {
  Triple value{}, uncertainty{};  // A·m², and as a share of that
  int bursts = 0;                 // that were used
};

class System {
 public:
  // One hemisphere for each tracked sensor; zeros where it is not known.
  System(Method method, const Schedule& schedule, const Source& source, const std::vector<Triple>& hemispheres);
  ~System();

  std::size_t tracked() const;
  void trigger(double stamp);
  void run(const Samples& samples, const Results& results, bool smooth);
  Moments moments(std::size_t sensor) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

class Remover {
 public:
  // `source` is the index of the sensor that is fixed to the coils, or -1.
  Remover(const Schedule& schedule, std::size_t sensors, int source);
  ~Remover();

  std::size_t sensors() const;
  // Writes the field to `quiet`, with NaN during bursts.
  void run(const Samples& samples, double* quiet);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace limbtrack::coil
