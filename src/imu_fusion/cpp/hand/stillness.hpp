// A sensor that only sways reads its gyroscope's bias on average. Nothing else shows a still hand's about the vertical.
#pragma once

#include "hand/motion.hpp"

namespace limbtrack::hand {

class Stillness {
 public:
  void observe(State& state, int bias_index, const Increment& sum) {
    turn_ += angle_of(sum);
    span_s_ += sum.span_s;
    if ((sum.rate - state.at(bias_index)).norm() > kSway) *this = {};
    if (span_s_ < kWindow) return;
    Observation mean = Observation::of(state, bias_index, turn_ / span_s_ - state.at(bias_index));
    // A mean that the bias cannot explain is a slow turn.
    const double noise = square(gyr::kMeanSway);
    if (mean.surprise(noise) < Observation::kOutlier) mean.apply(noise);
    *this = {};
  }

 private:
  static constexpr double kSway = 4 * kDegree;  // rad/s
  static constexpr double kWindow = 1.5;        // s

  Vec3 turn_;
  double span_s_ = 0;
};

}  // namespace limbtrack::hand
