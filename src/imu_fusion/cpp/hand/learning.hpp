// How fast a filter may learn the magnet. Left alone, it would be sure too soon, and of the wrong things.
#pragma once

#include "hand/state.hpp"

namespace limbtrack::hand {

// Adds shares of the prior variances: one of the strength, and one of direction and place.
inline void doubt_magnet(State& state, const MagnetPrior& magnet, double of_strength, double of_pose) {
  if (state.at(kMoment).isZero()) return;
  const Vec3 axis = state.at(kMoment).normalized();
  const Mat3 along = axis * axis.transpose();
  state.add_noise(kMoment, of_strength * square(magnet.strength_spread) * along +
                               of_pose * square(magnet.direction_spread) * (Mat3::Identity() - along));
  state.add_noise(kCentre, of_pose * square(magnet.position_spread));
}

// The strength shows in any movement, but direction and place only while the hand turns. Each has its own clock.
class Learning {
 public:
  double turned() const { return turned_; }

  void step(State& state, const MagnetPrior& stated, double dt, double evidence, double hand_rate, bool troubled) {
    age_s_ += dt;
    waited_s_ += dt;
    new_movement_s_ += evidence * dt;
    new_turn_ += std::clamp(hand_rate - learning::kTurning, 0.0, 1.0) * dt;
    state.frozen = has_nothing_to_learn(dt, evidence, hand_rate) && !troubled && !state.at(kMoment).isZero();
    if (waited_s_ < kEvery) return;
    if (!state.at(kMoment).isZero() && !state.frozen) {
      const MagnetPrior magnet = widened(stated, state.at(kMoment));
      release(state, magnet);
      recall(state, magnet);
      if (new_turn_ == 0 && age_s_ > 1.5 * learning::kRepeatsAfter) hold_direction(state);
    }
    waited_s_ = new_movement_s_ = new_turn_ = 0;
  }

 private:
  static constexpr double kEvery = 0.3;  // s
  static constexpr double kMostHeld = square(3 * kDegree);

  // A finger that rests, or goes on moving on a still hand, brings the same errors again and again. Each time they
  // would push the calibration a little further along what such movement hardly shows.
  bool has_nothing_to_learn(double dt, double evidence, double hand_rate) {
    const double change = hand_rate > learning::kTurning ? -learning::kThaw * dt : evidence * dt;
    repeated_s_ = std::clamp(repeated_s_ + change, 0.0, 1.3 * learning::kExhaustedAfter);
    idle_s_ = evidence > 0.3 ? 0 : idle_s_ + dt;
    return repeated_s_ > learning::kExhaustedAfter || idle_s_ > learning::kIdleAfter;
  }

  // A magnet that has proved far from what was stated may be farther still.
  static MagnetPrior widened(MagnetPrior magnet, const Vec3& moment) {
    const double stronger = std::log(moment.norm() / magnet.moment.norm());
    const double turned = (moment.normalized() - magnet.moment.normalized()).norm();
    magnet.strength_spread += 2 * std::max(0.0, std::abs(stronger) - magnet.strength_spread);
    magnet.direction_spread += 2 * std::max(0.0, turned - 2 * magnet.direction_spread);
    return magnet;
  }

  // The doubt is let in gradually, or the magnet would keep the errors of the first steps from far away.
  void release(State& state, const MagnetPrior& magnet) {
    const auto share = [](double& elapsed, double step) {
      elapsed += step;
      return step * (learning::kHalfReleased / square(learning::kHalfReleased + elapsed) + learning::kRenewal);
    };
    doubt_magnet(state, magnet, share(moved_s_, new_movement_s_), share(turned_, new_turn_));
    const double returned = std::min(held_, new_turn_ / learning::kHalfReleased * held_);
    held_ -= returned;
    state.add_noise(kMoment, returned);
  }

  // A movement that is repeated repeats its errors too. So what was stated counts anew, again and again.
  void recall(State& state, const MagnetPrior& magnet) const {
    const Vec3 moment = state.at(kMoment), axis = moment.normalized();
    const Mat3 along = axis * axis.transpose();
    const double often = std::sqrt(std::max(new_movement_s_, waited_s_ / 2) / learning::kRepeatsAfter);
    const double of_pose = std::sqrt(new_turn_ / learning::kRepeatsAfter);
    const Mat3 weight =
        often / magnet.strength_spread * along + of_pose / magnet.direction_spread * (Mat3::Identity() - along);
    const Vec3 change =
        std::log(magnet.moment.norm() / moment.norm()) * axis + (Mat3::Identity() - along) * magnet.moment.normalized();
    pull(state, kMoment, weight, change);
    const double of_place = often * learning::kPlaceWeight / magnet.position_spread;
    pull(state, kCentre, of_place * Mat3::Identity(), magnet.position - state.at(kCentre));
    Jacobian shape;
    shape(0, kElongation) = often * learning::kShapeWeight / kElongationSpread;
    Observation(state, shape, {{shape(0, kElongation) * (magnet.elongation - state.x[kElongation]), 0, 0}}).apply(1);
    for (const int index : {int(kMagBias), int(kMagGain), kMagGain + 3}) {
      const double spread = index == kMagBias ? mag::kBias : mag::kGain;
      pull(state, index, often * learning::kSensorWeight / spread * Mat3::Identity(), -state.at(index));
    }
  }

  // While the hand is still, the moment's direction is all that holds the heading, so it must not give way.
  void hold_direction(State& state) {
    const Vec3 axis = state.at(kMoment).normalized();
    const Mat3 across = Mat3::Identity() - axis * axis.transpose();
    const auto variance = [&] { return across.dot(state.covariance.block<3, 3>(kMoment, kMoment)) / 2; };
    const double before = variance();
    pull(state, kMoment, std::sqrt(waited_s_) / learning::kHeld * across, {});
    held_ = std::min(held_ + before - variance(), kMostHeld);
  }

  static void pull(State& state, int index, const Mat3& weight, const Vec3& change) {
    if (weight.isZero()) return;
    Jacobian jacobian;
    jacobian.put(0, index, weight);
    Observation(state, jacobian, weight * change).apply(1);
  }

  double moved_s_ = 0, turned_ = 0;  // s of movement, and rad by which the hand has turned
  double age_s_ = 0, waited_s_ = 0, new_movement_s_ = 0, new_turn_ = 0;
  double repeated_s_ = 0, idle_s_ = 0;  // of movement while the hand was still, and without any
  double held_ = 0;  // rad², the variance that was taken from the direction, and returns when the hand turns
};

}  // namespace limbtrack::hand
