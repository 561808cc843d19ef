// A still finger on a still hand could turn about the vertical, and shift to match, with no reading changed. No finger
// does that. So while the field stays what it was, the pose is taken to sway about what it was.
#pragma once

#include "hand/state.hpp"

namespace limbtrack::hand {

class Anchor {
 public:
  // `field` is the tip's reading, and the rates are the hand's and that of the tip relative to it.
  void observe(State& state, const Vec3& field, double hand_rate, double bending, double dt) {
    if (hand_rate > learning::kTurning || away_s_ > kLongestAway) *this = {};
    if (mean_of_s_ == 0) {
      field_ = field;
      hand_from_tip_ = state.hand_from_tip;
    }
    const bool there = bending < learning::kTurning && (field - field_).norm() < kSameShare * field.norm() + kSame;
    away_s_ = there ? 0 : away_s_ + dt;
    if (!there) return;
    const Vec3 back = log_map(hand_from_tip_ * state.hand_from_tip.conjugate());
    if (mean_of_s_ < kSetAfter) {
      mean_of_s_ += dt;
      field_ += dt / mean_of_s_ * (field - field_);
      position_ += dt / mean_of_s_ * (state.at(kPosition) - position_);
      hand_from_tip_ = exp_map(-dt / mean_of_s_ * back) * hand_from_tip_;
    } else {
      Observation::of(state, kAngle, back).apply_robustly(square(kSway) * kSwayLasts / dt);
      Observation::of(state, kPosition, position_ - state.at(kPosition))
          .apply_robustly(square(kShift) * kSwayLasts / dt);
    }
  }

 private:
  static constexpr double kSameShare = 0.04, kSame = 2 * kMicrotesla;  // of the field: about a millimetre
  static constexpr double kSetAfter = 6, kLongestAway = 5;             // s
  static constexpr double kSway = 1 * kDegree, kSwayLasts = 3;         // rad and s

  static constexpr double kShift = 0.001;  // m of that sway
  Vec3 field_, position_;
  Quat hand_from_tip_;
  double mean_of_s_ = 0, away_s_ = 0;
};

}  // namespace limbtrack::hand
