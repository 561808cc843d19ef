// One fingertip from row to row: integrate, update the hypotheses now and then, and give the best one's pose.
#pragma once

#include "hand/fields.hpp"
#include "hand/search.hpp"

namespace limbtrack::hand {

class Finger {
 public:
  Finger(const MagnetPrior& magnet, const TipPrior& prior)
      : magnet_(magnet),
        prior_(prior),
        fields_(!magnet.moment.isZero()),
        last_{prior.place, prior.straight, {}, {}, 0} {}

  TipPose update(double dt, const Sample& hand, const Sample& tip) {
    const bool broken = std::max(hand_.silent_s(), tip_.silent_s()) + dt > Integrator::kLongestGap;
    hand_.step(dt, hand);
    tip_.step(dt, tip);
    fields_.step(dt, hand.mag, tip.mag);
    if (broken) lose_track();
    if (std::max(hand_.silent_s(), tip_.silent_s()) > Integrator::kLongestGap) return unknown(kLost);
    if (std::min(hand_.up().norm(), tip_.up().norm()) < kGravity / 4) {
      lose_track();
      return unknown(kNoGravity);
    }
    const double span_s = hand_.sum().span_s;
    if (span_s > 2 * kInterval || (fields_.fresh() && (span_s > kInterval || search_.empty()))) end_interval();
    return search_.empty() ? unknown(kDiverged) : last_ = pose();
  }

  // Prepares for the same samples in reverse, beginning with the last.
  void turn_round() {
    if (hand_.sum().span_s > 0) end_interval();
    hand_.turn_round();
    tip_.turn_round();
    search_.for_each([](Filter& filter) { filter.turn_round(); });
  }

  // All fingers are in the same field, of the same magnet. One that is still learns them from one that moves.
  void learn_from(const Finger& other) {
    if (!other.search_.confirmed() || !other.located_ || !located_ || search_.empty()) return;
    const State& theirs = other.search_.best().state;
    const Vec3 earth = hand_.sum().turn * (other.hand_.sum().turn.conjugate() * theirs.at(kEarth));
    const double earth_noise = theirs.variance(kEarth).sum() / 3 + square(2 * kMicrotesla);
    const double moment_noise = theirs.variance(kMoment).sum() / 3 + square(0.01);
    search_.for_each([&](Filter& filter) {
      State& mine = filter.state;
      borrow(mine, kEarth, earth - mine.at(kEarth), earth_noise);
      borrow(mine, kMoment, (theirs.at(kMoment) - mine.at(kMoment)) / mine.at(kMoment).norm(), moment_noise);
    });
  }

  const Search& search() const { return search_; }

 private:
  static constexpr double kInterval = 0.027;  // s between updates, at least
  static constexpr double kSettled = 0.6;     // s after which the smoothed forces give the tilt even in movement
  static constexpr double kAtRestBelow = 0.08, kFullEvidence = 0.4;     // rad/s of activity
  static constexpr double kUnknownDistance = 0.1, kUnknownAngle = 1.5;  // m and rad

  // From one that is surer it is evidence. Between equals it only brings them together.
  static void borrow(State& state, int index, const Vec3& difference, double noise) {
    Observation theirs = Observation::of(state, index, difference);
    if (state.variance(index).sum() / 3 > noise) {
      theirs.apply_robustly(2 * noise);
    } else {
      theirs.lean(noise, learning::kConsensus);
    }
  }

  void lose_track() {
    if (search_.confirmed() && located_) memory_ = learned_by(search_.best().state);
    if (!search_.empty()) search_ = Search();
    hand_.restart();
    tip_.restart();
  }

  void end_interval() {
    const Interval interval{hand_.sum(), tip_.sum(), fields_.tip(), fields_.hand(), fields_.located(), evidence()};
    if (interval.hand.span_s > 0) search_.update(interval, prior_, magnet_);
    hand_.restart();
    tip_.restart();
    const bool settled = std::min(hand_.heard_s(), tip_.heard_s()) > kSettled;
    if (fields_.located() != located_ || (hasty_ && settled)) lose_track();
    located_ = fields_.located();
    if (search_.wants_round() && (fields_.fresh() || !located_)) begin_round(settled);
    doubt_position_ = doubt_angle_ = {};
    if (!search_.empty()) search_.add_doubt(doubt_position_, doubt_angle_);
  }

  // How much this interval can tell hypotheses apart.
  double evidence() {
    const Increment &hand = hand_.sum(), &tip = tip_.sum();
    const double pushed = (hand.velocity - hand_.up() * hand.span_s).norm() / (hand.span_s + 1e-9);
    const double stir = std::max(hand.rate.norm(), tip.rate.norm()) + pushed / 2;
    activity_ = std::max(stir, activity_ * std::exp(-hand.span_s / 0.2));
    return fields_.hand().allFinite() ? 1 : std::clamp((activity_ - kAtRestBelow) / kFullEvidence, 0.0, 1.0);
  }

  void begin_round(bool settled) {
    const double tilt_spread = std::min(0.04 + activity_ * (settled ? 0.01 : 0.1), 0.5);
    hasty_ = !settled && activity_ > 1;
    const Snapshot now{
        hand_.up(), tip_.up(), hand_.sum().rate, tip_.sum().rate, located_ ? fields_.as_read() : no_reading(),
        tilt_spread};
    // A check must not share the leader's mistakes, so it starts from nothing.
    const bool recall = memory_ && located_ && search_.empty();
    State known = recall ? *memory_ : unlearned(located_ ? magnet_ : MagnetPrior());
    // If the leader's moment is far from the stated one, it may still be on its way. Every other round looks ahead.
    if (search_.has_leader() && located_ && (looks_ahead_ = !looks_ahead_)) {
      const double ratio = search_.best().state.at(kMoment).norm() / magnet_.moment.norm();
      known.set(kMoment, std::clamp(square(ratio), 0.4, 2.5) * magnet_.moment);
    }
    std::vector<Filter> rivals = seeds(known, now, prior_);
    if (search_.has_leader()) {
      rivals.push_back(second_thoughts(known, search_.best().state));
      doubt_heading(rivals.back().state, now.hand_up.normalized(), 0.2);
    }
    search_.begin_round(std::move(rivals));
  }

  TipPose pose() const {
    const Filter& best = search_.best();
    TipPose pose = best.pose(hand_.sum(), tip_.sum());
    // With what the filter cannot know: how the sensor's parts are placed and aligned in their housing.
    pose.position_variance += doubt_position_ + Vec3::Constant(square(0.0005));
    pose.angle_variance += doubt_angle_ + Vec3::Constant(square(0.3 * kDegree));
    pose.flags = fields_.flags() | (hand_.clipped() || tip_.clipped() ? kClipped : 0U) |
                 (hand_.missed_a_sample() || tip_.missed_a_sample() ? kGap : 0U) |
                 (activity_ < kAtRestBelow ? kAtRest : 0U) | (best.is_disturbed() ? kFieldRejected : 0U);
    if (!located_) {
      pose.position = prior_.place;
      pose.position_variance = Vec3::Constant(square(prior_.place_spread));
      return pose;
    }
    const Vec3 offset = pose.position - best.state.at(kCentre);
    const double weakest = kFieldConstant * best.state.at(kMoment).norm() / (offset.squaredNorm() * offset.norm());
    if (weakest < 15 * kMicrotesla) pose.flags |= kOutOfRange;
    if (pose.position_variance.sum() > square(0.06) || pose.angle_variance.sum() > square(0.8) || search_.troubled()) {
      pose.flags |= kDiverged;
    }
    return pose;
  }

  TipPose unknown(std::uint32_t why) const {
    return {last_.position, last_.orientation, Vec3::Constant(square(kUnknownDistance)),
            Vec3::Constant(square(kUnknownAngle)), why | fields_.flags()};
  }

  MagnetPrior magnet_;
  TipPrior prior_;
  Integrator hand_, tip_;
  Fields fields_;
  Search search_;
  std::optional<State> memory_;
  TipPose last_;
  Vec3 doubt_position_, doubt_angle_;
  double activity_ = 0;  // rad/s, the recent peak; an acceleration of 2 m/s² counts as one
  bool located_ = false, looks_ahead_ = false;
  bool hasty_ = false;  // the round began in movement, before the tilt was known
};

}  // namespace limbtrack::hand
