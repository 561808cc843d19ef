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
  state.add_noise(kHandGyrBias, square(gyr::kBias), 6);
  state.add_noise(kHandAccBias, square(acc::kBias), 6);
  state.add_noise(kTipGyrGain, square(gyr::kGain), 9);
  state.add_noise(kGyrLag, square(gyr::kLag), 1);
  state.add_noise(kMagLag, square(mag::kLag), 1);
  state.add_noise(kMagBias, square(mag::kBias));
  state.add_noise(kMagGain, square(mag::kGain), 6);
  state.add_noise(kHandAccGain, square(acc::kGain), 12);
  state.add_noise(kElongation, square(kElongationSpread), 1);
  state.set(kMoment, magnet.moment);
  state.set(kCentre, magnet.position);
  state.x[kElongation] = magnet.elongation;
  doubt_magnet(state, magnet, learning::kFirstOfStrength, learning::kFirstOfPose);
  return state;
}

// The same from a filter that has lost its pose.
inline State learned_by(const State& old) {
  State state = old;
  state.scale(0, 0, kMoving);
  state.scale(kIron, 0);
  state.covariance = 4.0 * state.covariance;
  return state;
}

// The heavy tail lets enough movement overrule a magnet that is stated quite wrongly.
inline double oddness(const State& state, const MagnetPrior& magnet) {
  const Vec3 moment = state.at(kMoment);
  if (moment.isZero()) return 0;
  const double turned2 = (moment.normalized() - magnet.moment.normalized()).squaredNorm();
  const double magnet2 = square(std::log(moment.norm() / magnet.moment.norm()) / magnet.strength_spread) +
                         turned2 / square(magnet.direction_spread);
  const double earth2 = square((state.at(kEarth).norm() - earth::kStrength) / earth::kStrengthSpread);
  return 3 * 5 * std::log1p((magnet2 + earth2) / 10);
}

inline double implausibility(const State& state, const TipPrior& prior) {
  const Quat bent = state.hand_from_tip * prior.straight.conjugate();
  const double out_of_plane2 = (bent * prior.flexion_axis - prior.flexion_axis).squaredNorm();
  return (log_map(bent).squaredNorm() / square(2.0) + out_of_plane2 / square(prior.axis_spread) +
          (state.at(kPosition) - prior.place).squaredNorm() / square(prior.place_spread)) /
         2;
}

// A filter with another's pose and moment, and none of its certainty. Early steps from far away leave errors that last.
inline Filter second_thoughts(const State& known, const State& other) {
  Filter filter;
  State& state = filter.state = known;
  state.hand_from_tip = other.hand_from_tip;
  state.x.put(0, 0, other.x.block<kMoving>(0));
  state.set(kMoment, other.at(kMoment));
  state.add_noise(kAngle, square(0.03));
  state.add_noise(kPosition, square(0.01));
  state.add_noise(kVelocity, square(0.03) + 0.02 * state.at(kVelocity).squaredNorm());
  state.add_noise(kEarth, square(20 * kMicrotesla));
  return filter;
}

// Widens a state by a turn of the whole tip about the vertical.
inline void doubt_heading(State& state, const Vec3& up, double spread) {
  Matrix<kMoving> turn;
  turn.put(kAngle, 0, spread * up);
  for (const int index : {kPosition, kVelocity, kEarth}) turn.put(index, 0, spread * up.cross(state.at(index)));
  state.add_noise(kAngle, turn * turn.transpose());
}

inline std::vector<Filter> seeds(const State& known, const Snapshot& now, const TipPrior& prior) {
  constexpr int kHeadings = 8;
  const Vec3 up = now.hand_up.normalized();
  const Quat level = shortest_turn(prior.straight * now.tip_up, now.hand_up) * prior.straight;
  const bool locate = now.tip_field.allFinite();
  std::vector<Filter> filters;
  for (int seed = 0; seed < kHeadings * (locate ? 2 : 1); ++seed) {
    State& state = filters.emplace_back().state = known;
    state.hand_from_tip = exp_map(2 * kPi * seed / kHeadings * up) * level;
    state.add_noise(kAngle, square(now.tilt_spread));
    state.set(kEarth, earth::kUpward * up);
    state.add_noise(kEarth, square(earth::kSpread));
    Vec3 position = prior.place;
    if (locate) {
      const Vec3 field = state.hand_from_tip * now.tip_field - state.at(kEarth);
      const Vec3 offset = invert_magnet(field, state.at(kMoment), state.x[kElongation]);
      position = state.at(kCentre) + (seed < kHeadings ? 1 : -1) * std::min(1.0, 0.2 / offset.norm()) * offset;
    }
    state.set(kPosition, position);
    state.add_noise(kPosition, square(locate ? 0.3 * position.norm() : prior.place_spread));
    const Vec3 bending = state.hand_from_tip * now.tip_rate - now.hand_rate;
    state.set(kVelocity, (now.hand_rate + bending / 2).cross(position));
    state.add_noise(kVelocity, square(0.02 + 0.04 * bending.norm() + 0.03 * now.hand_rate.norm()));
    doubt_heading(state, up, 0.8 * kPi / kHeadings);
    filters.back().cost = implausibility(state, prior);
  }
  return filters;
}

}  // namespace limbtrack::hand
