// Every pose that fits one moment's readings. Gravity leaves the relative heading open, and the dipole the side.
#pragma once

#include <vector>

#include "hand/filter.hpp"

namespace limbtrack::hand {

struct Snapshot {
  Vec3 hand_up, tip_up;      // smoothed forces
  Vec3 hand_rate, tip_rate;  // rad/s
  Vec3 tip_field;            // T; NaN without a magnet to go by
  double tilt_spread;        // rad
};

// What is known of sensors and magnet before any sample.
inline State unlearned(const MagnetPrior& magnet) {
  State state;
  state.add_noise(kHandGyrBias, square(TUNE("gb", 0.6) * kDegree), 6);
  state.add_noise(kHandAccBias, square(TUNE("ab", 0.08)), 6);
  state.add_noise(kGyrLag, square(0.002), 1);
  state.add_noise(kMagLag, square(0.006), 1);
  state.add_noise(kMagBias, square(TUNE("mb", 2.5) * kMicrotesla));
  state.add_noise(kMagGain, square(TUNE("mg", 0.008)), 9);
  state.add_noise(kCentre, square(magnet.position_spread));
  state.add_noise(kElongation, square(1.5e-5), 1);
  const Vec3 axis = magnet.moment.normalized();
  const Mat3 along = axis * axis.transpose();
  state.covariance.block<3, 3>(kMoment, kMoment) =
      square(magnet.strength_spread) * along + square(magnet.direction_spread) * (Mat3::Identity() - along);
  state.set(kMoment, magnet.moment);
  state.set(kCentre, magnet.position);
  state.x[kElongation] = magnet.elongation;
  return state;
}

// The same from a filter that has lost its pose.
inline State learned_by(const State& old) {
  State state = old;
  state.scale(0, 0, kMoving);
  state.scale(kIron, 0);
  state.covariance *= 4;
  return state;
}

inline double implausibility(const State& state, const TipPrior& prior) {
  const Quat bent = state.hand_from_tip * prior.straight.conjugate();
  const double out_of_plane2 = (bent * prior.flexion_axis - prior.flexion_axis).squaredNorm();
  return (log_map(bent).squaredNorm() / square(2.0) + out_of_plane2 / square(prior.axis_spread) +
          (state.at(kPosition) - prior.place).squaredNorm() / square(prior.place_spread)) /
         2;
}

inline std::vector<Filter> seeds(const State& known, const Snapshot& now, const TipPrior& prior) {
  const int kHeadings = int(TUNE("nh", 8));
  const Vec3 up = now.hand_up.normalized();
  const Mat3 vertical = up * up.transpose();
  const Quat level = shortest_turn(prior.straight * now.tip_up, now.hand_up) * prior.straight;
  const bool locate = now.tip_field.allFinite();
  std::vector<Filter> filters;
  for (int seed = 0; seed < kHeadings * (locate ? 2 : 1); ++seed) {
    State& state = filters.emplace_back().state = known;
    state.hand_from_tip = exp_map(2 * kPi * seed / kHeadings * up) * level;
    state.covariance.block<3, 3>(kAngle, kAngle) =
        square(TUNE("sh", 0.8) * kPi / kHeadings) * vertical + square(now.tilt_spread) * (Mat3::Identity() - vertical);
    state.set(kEarth, TUNE("e0", -15) * kMicrotesla * up);
    state.add_noise(kEarth, square(TUNE("se", 30) * kMicrotesla));
    Vec3 position = prior.place;
    if (locate) {
      const Vec3 field = state.hand_from_tip * now.tip_field - state.at(kEarth);
      const Vec3 offset = invert_magnet(field, state.at(kMoment), state.x[kElongation]);
      position = state.at(kCentre) + (seed < kHeadings ? 1 : -1) * std::min(1.0, 0.2 / offset.norm()) * offset;
    }
    state.set(kPosition, position);
    state.add_noise(kPosition, square(locate ? TUNE("sp", 0.3) * position.norm() : prior.place_spread));
    const Vec3 bending = state.hand_from_tip * now.tip_rate - now.hand_rate;
    state.set(kVelocity, (now.hand_rate + bending / 2).cross(position));
    state.add_noise(kVelocity, square(0.02 + 0.04 * bending.norm() + 0.03 * now.hand_rate.norm()));
    filters.back().cost = implausibility(state, prior);
  }
  return filters;
}

}  // namespace limbtrack::hand
