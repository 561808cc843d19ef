// The default method: starts filters, picks the hemisphere, and decides which bursts to believe.
//
// A position and its mirror image give the same fields, but not the same accelerations. So there is a filter for each
// until the sensor has moved enough to tell them apart.
#pragma once

#include "coil/tether.hpp"

namespace limbtrack::coil {

class Tracker final : public Estimator {
 public:
  Tracker(const Coils& coils, const Schedule& schedule, const Vec3& hemisphere)
      : coils_(coils), schedule_(schedule), towards_(hemisphere), hinted_(hemisphere.norm() > 0) {}

  void predict(const Row& row) override {
    recent_.push_back(row);
    const double keep_s = schedule_.period_s + 3 * schedule_.burst_s + 0.6;
    while (recent_.front().now < row.now - keep_s || recent_.size() > 20000) recent_.pop_front();
    for (Side& side : sides_) side.filter.predict(row);
    tether_.predict(row);
    if (!sides_.empty() && !(sides_.front().filter.state().position.norm() < kFarthestM)) retire();
  }

  void interrupt() override {
    retire();
    recent_.clear();
  }

  Mat3 drift(const Vec3& times) const override {
    return sides_.empty() || is_vague(sides_.front().filter) ? Mat3::Zero() : sides_.front().filter.drift(times);
  }

  bool correct(const Burst& burst) override {
    if (!sides_.empty() && follow(burst)) {
      rejected_ = rivals_ = 0;
      return true;
    }
    ++rejected_;
    // A filter that fails so soon may have taken the sensors for better than they are.
    if (sides_.empty() ? rejected_ > 1 : sides_.front().filter.bursts() < kYoung) doubt_ = kDoubt;
    std::vector<Side> fresh = start(burst);
    // Bursts that are sound in themselves, yet keep contradicting the filter, show that the filter is wrong.
    rivals_ = fresh.empty() ? 0 : rivals_ + 1;
    if (fresh.empty() || (!sides_.empty() && rivals_ < (sides_.front().filter.bursts() < kYoung ? 1 : 3))) return false;
    retire();
    sides_ = std::move(fresh);
    tether_.attach(sides_.front().filter);
    rejected_ = rivals_ = 0;
    return true;
  }

  Estimate estimate() const override {
    if (sides_.empty()) return {last_};
    Estimate estimate = tether_.blend(sides_.front().filter.estimate());
    if (is_ambiguous()) estimate.position_variance += (estimate.pose.position - coils_.centre).cwiseAbs2();
    return estimate;
  }

  Moments moments() const override {
    if (sides_.empty()) return retired_;
    const Filter& filter = sides_.front().filter;
    const Vec3 value = filter.moments(), spread = filter.moment_uncertainty();
    const Moments own{{value[0], value[1], value[2]}, {spread[0], spread[1], spread[2]}, filter.bursts()};
    return own.bursts > retired_.bursts ? own : retired_;
  }

  void begin_smoothing(std::vector<Estimate>& estimates) override { smoothed_ = &estimates; }

  void finish_smoothing() override {
    interrupt();
    smoothed_ = nullptr;
  }

 private:
  // Limits of the surprise, which is chi-square with 9 degrees of freedom. After a rejection the stricter one holds.
  static constexpr double kGate = 36, kStrictGate = 20;
  // In -2 log of the odds between the two sides.
  static constexpr double kHintCost = 20, kContinuityCost = 10, kLikely = 8, kCertain = 60;
  static constexpr double kFarthestM = 3, kDoubt = 4;
  static constexpr int kYoung = 8;  // bursts

  struct Side {
    Filter filter;
    double cost;
  };

  bool is_ambiguous() const { return sides_.size() > 1 && !hinted_ && sides_[1].cost - sides_[0].cost < kLikely; }

  Vec3 offset_of(const Filter& filter) const { return filter.state().relative().position - coils_.centre; }

  bool is_vague(const Filter& filter, double share = 0.1) const {
    return filter.estimate().position_variance.sum() > square(share) * offset_of(filter).squaredNorm();
  }

  void retire() {
    if (sides_.empty()) return;
    retired_ = moments();
    last_ = {trusted_, sides_.front().filter.state().relative().orientation};
    if (!last_.orientation.coeffs().allFinite()) last_.orientation.setIdentity();
    Filter& filter = sides_.front().filter;
    if (smoothed_ && !is_ambiguous()) filter.smooth(*smoothed_, filter.state().t);
    tether_.release(is_ambiguous() ? nullptr : smoothed_);
    sides_.clear();
  }

  bool follow(const Burst& burst) {
    const double gate = rejected_ > 1 ? kStrictGate : kGate;
    const bool split = sides_.size() == 1 && is_vague(sides_.front().filter, 0.5);
    if (split) sides_.push_back({sides_.front().filter.forked(), sides_.front().cost + kContinuityCost});
    // After a long outage the last trusted side says more than the position that has drifted since.
    const Vec3 leading = split && hinted_ ? towards_ : offset_of(sides_.front().filter);
    std::array<bool, 2> accepted{};
    std::array<Update, 2> updates;
    for (std::size_t i = 0; i < sides_.size(); ++i) {
      Filter& filter = sides_[i].filter;
      const Vec3 towards = i == 0 ? leading : Vec3(-leading);
      const Update& update = updates[i] =
          filter.consider(burst, is_vague(filter) ? coils_.solve(burst.fields, towards) : std::nullopt);
      accepted[i] = update.surprise < gate;
      sides_[i].cost += accepted[i] ? update.surprise : gate;
      if (accepted[i]) filter.accept(update, update.surprise);
    }
    if (split && !accepted[0] && !accepted[1]) sides_.pop_back();
    const bool swapped = rank();
    if (swapped) tether_.release(nullptr);
    if (!accepted[swapped]) return false;
    tether_.correct(burst, sides_.front().filter, updates[swapped], is_ambiguous() ? nullptr : smoothed_);
    remember();
    return true;
  }

  // Puts the likelier side first, and says whether that changed the order.
  bool rank() {
    if (sides_.size() < 2) return false;
    const bool swap = sides_[1].cost < sides_[0].cost;
    if (swap) std::swap(sides_[0], sides_[1]);
    if (sides_[1].cost - sides_[0].cost > kCertain) sides_.pop_back();
    return swap;
  }

  void remember() {
    trusted_ = sides_.front().filter.state().relative().position;
    if (is_ambiguous()) return;
    towards_ = trusted_ - coils_.centre;
    hinted_ = true;
  }

  // A filter for each side, or none if the burst fits neither the coils' pattern nor gravity.
  std::vector<Side> start(const Burst& burst) const {
    if (recent_.empty() || recent_.front().now > burst.times[0]) return {};
    // With nothing else to go by, the sensor is taken to be above the coils.
    const Vec3 towards = towards_.norm() > 0 ? towards_ : recent_.back().source.force;
    Coils coils = coils_;
    if (const Moments known = moments(); known.bursts > 15) {
      coils.moments = vector_of(known.value);
      coils.uncertainty = vector_of(known.uncertainty).maxCoeff();
    }
    const std::optional<Pose> pose = coils.solve(burst.fields, towards);
    if (!pose) return {};
    const double cosine = (pose->position - coils.centre).normalized().dot(towards.normalized());
    std::vector<Side> sides;
    for (const Pose& guess : {*pose, coils.mirrored(*pose)}) {
      // The first run finds the attitude about which the second is linearised.
      Filter filter = replay(coils, guess.position, guess.orientation, burst.times[1]);
      Update update = filter.consider(burst, guess);
      if (!(update.surprise < kGate)) return {};
      filter.accept(update, update.surprise);
      filter = replay(coils, guess.position, filter.state().relative().orientation, recent_.back().now);
      update = filter.consider(burst, guess);
      if (!(update.surprise < kStrictGate)) return {};
      filter.accept(update, update.surprise);
      sides.push_back({std::move(filter), sides.empty() || !hinted_ ? 0 : kHintCost * std::min(1.0, 3 * cosine)});
    }
    return sides;
  }

  // A filter that has run over the recent rows, such that it has about this orientation at the time `then`.
  Filter replay(const Coils& coils, const Vec3& position, const Quat& orientation, double then) const {
    Kinematics first;
    first.t = recent_.front().now - recent_.front().dt;
    Quat sensor = Quat::Identity(), source = Quat::Identity();
    for (const Row& row : recent_) {
      if (row.now > then) break;
      sensor *= exp_map(row.sensor.turn);
      source *= exp_map(row.source.turn);
    }
    first.position = source * position;
    first.sensor = (source * orientation * sensor.conjugate()).normalized();
    Filter filter(coils, first, schedule_.burst_s, doubt_, smoothed_ != nullptr);
    for (const Row& row : recent_) filter.predict(row);
    return filter;
  }

  Coils coils_;
  Schedule schedule_;
  std::deque<Row> recent_;
  std::vector<Side> sides_;  // the likelier first
  std::vector<Estimate>* smoothed_ = nullptr;
  Tether tether_;
  Moments retired_;
  Pose last_;
  Vec3 towards_, trusted_ = Vec3::Zero();
  double doubt_ = 1;
  bool hinted_;
  int rejected_ = 0, rivals_ = 0;
};

}  // namespace limbtrack::coil
