// One tracked sensor: reads its bursts, feeds its estimator, and says why bursts are not being used.
#pragma once

#include <memory>

#include "coil/clock.hpp"
#include "coil/estimator.hpp"

namespace limbtrack::coil {

class Channel {
 public:
  explicit Channel(std::unique_ptr<Estimator> estimator_) : estimator(std::move(estimator_)) {}

  std::unique_ptr<Estimator> estimator;

  std::uint32_t reason() const { return reason_; }

  void read(const Sighting& sighting, const Trace& trace, Clock& clock) {
    const Layout& layout = clock.layout();
    const Vec3 middles = Vec3(layout.middle(0), layout.middle(1), layout.middle(2)).array() + sighting.start;
    const Mat3 drift = estimator->drift(middles);
    const std::optional<Burst> burst = reader_.read(trace, sighting.start, clock.period(), layout, drift);
    if (!burst) {
      reason_ = sighting.seen ? kGap : kNoSource;
    } else if (!sighting.seen && (burst->noisy || burst->strength() < kWeak)) {
      // With no other witness, a field that faded before it vanished has gone out of range.
      reason_ = burst->noisy ? kFieldRejected : fading_ && !witnessed_ ? kOutOfRange : kNoSource;
    } else {
      witnessed_ = sighting.score > std::max(kAmple, burst->strength());
      reason_ = use(*burst);
      if (!sighting.seen && reason_ == 0) clock.confirm(burst->times[0] - layout.middle(0));
    }
  }

 private:
  // Strengths of a burst. Alone, one of kWeak places the sensor to a sixth of its distance.
  static constexpr double kUseless = 30, kWeak = 60, kAmple = 200;

  std::uint32_t use(const Burst& burst) {
    const double strength = burst.strength();
    const std::uint32_t weak = burst.noisy ? kFieldRejected : kOutOfRange;
    if (!burst.noisy) fading_ = strength < kAmple && (fading_ || strength > kUseless);
    if (!(strength > kUseless)) return weak;
    const bool believed = estimator->correct(burst);
    return strength < kWeak ? weak : believed ? 0U : kFieldRejected;
  }

  Reader reader_;
  std::uint32_t reason_ = kNoSource;
  bool fading_ = false, witnessed_ = false;
};

}  // namespace limbtrack::coil
