// The parts are compiled as one unit: each on its own would instantiate Eigen again, which takes four times as long.
#define EIGEN_DONT_VECTORIZE  // it gains nothing on vectors of three, and doubles the time to compile
#include "arm/parts/field.cpp"
#include "arm/parts/filter.cpp"
#include "arm/parts/health.cpp"
#include "arm/parts/joint.cpp"
#include "arm/parts/kalman.cpp"
#include "arm/parts/link.cpp"
#include "arm/parts/passes.cpp"
#include "arm/parts/start.cpp"
#include "arm/parts/witness.cpp"
