// The fingertips of one hand, fed with rows of samples. The estimators compile apart from pybind11, in hand.cpp.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "hand/model.hpp"

namespace limbtrack::hand {

// (rows, 1 + tips, 3) each, with the hand's sensor first.
struct Rows {
  std::size_t count;
  const double *t, *gyr, *acc, *mag;
};

// (rows, tips, 7), (rows, tips, 6) and (rows, tips).
struct Poses {
  double *pose, *variance;
  std::uint32_t* flags;
};

// What one fingertip's filter has found of the magnet.
struct MagnetEstimate {
  MagnetPrior magnet;
  double cost;  // the recent negative log likelihood of an update; infinite if it has not found the pose
};

class Hand {
 public:
  virtual ~Hand() = default;
  virtual void update(const Rows& rows, const Poses& poses) = 0;
  // Prepares for the same rows in reverse, with stamps and rates negated.
  virtual void turn_round() = 0;
  virtual std::vector<MagnetEstimate> magnets() const = 0;
  virtual std::size_t tip_count() const = 0;
};

std::unique_ptr<Hand> coupled_hand(const MagnetPrior& magnet, const std::vector<TipPrior>& tips);
std::unique_ptr<Hand> published_hand(const MagnetPrior& magnet, const std::vector<TipPrior>& tips, const Vec3& distal,
                                     double earth_upward);

// The offset from a magnet at which it gives this field, on the side that `towards` points to.
Vec3 locate(const Vec3& field, const Vec3& moment, double elongation, const Vec3& towards, bool as_published);

}  // namespace limbtrack::hand
