// A second filter that assumes a pivot. It counts for as much as it predicts the bursts better than the free one.
#pragma once

#include "coil/filter.hpp"

namespace limbtrack::coil {

class Tether {
 public:
  void predict(const Row& row) {
    if (filter_) filter_->predict(row);
  }

  // The free filter has just accepted this burst with this update. `smoothed` is null unless smoothing.
  void correct(const Burst& burst, const Filter& free, const Update& accepted, std::vector<Estimate>* smoothed) {
    if (filter_) {
      const Update update = filter_->consider(burst, std::nullopt);
      const double gain = accepted.surprise + accepted.log_determinant - update.surprise - update.log_determinant;
      evidence_ = std::min(kMemory * evidence_ + gain, kAmple);
      if (evidence_ > kBroken && update.surprise < accepted.surprise + kAmple) {
        filter_->accept(update, accepted.surprise);
        if (evidence_ < kAmple / 2) return;
        good_until_ = free.state().t;
        slack_ = std::max(0.97 * slack_, 1.0);
        return;
      }
      evidence_ = kBroken;
      release(smoothed);
      slack_ = std::min(4 * slack_, 64.0);
    }
    attach(free);
  }

  void attach(const Filter& free) {
    filter_ = free.tied(slack_);
    evidence_ = 0;
  }

  // Ends the second filter. Its backward pass is used up to shortly before it last proved itself.
  void release(std::vector<Estimate>* smoothed) {
    if (filter_ && smoothed && good_until_) {
      filter_->smooth(*smoothed, evidence_ > 0 ? filter_->state().t : *good_until_ - kSuspectS);
    }
    filter_.reset();
    good_until_.reset();
  }

  Estimate blend(const Estimate& free) const {
    if (!filter_) return free;
    const Estimate tied = filter_->estimate();
    const double weight = 1 / (1 + std::exp(-evidence_ / 2));
    const Vec3 apart = tied.pose.position - free.pose.position;
    const Vec3 turn = log_map(tied.pose.orientation * free.pose.orientation.conjugate());
    const auto mixed = [weight](const Vec3& of_free, const Vec3& of_tied, const Vec3& difference) -> Vec3 {
      return weight * of_tied + (1 - weight) * (of_free + weight * difference.cwiseAbs2());
    };
    return {{free.pose.position + weight * apart, exp_map(weight * turn) * free.pose.orientation},
            mixed(free.position_variance, tied.position_variance, apart),
            mixed(free.orientation_variance, tied.orientation_variance, turn)};
  }

 private:
  static constexpr double kAmple = 14, kBroken = -8;  // twice the log of the odds for the pivot
  static constexpr double kMemory = 0.9;              // the share of the evidence that lasts until the next burst
  static constexpr double kSuspectS = 3;

  std::optional<Filter> filter_;
  std::optional<double> good_until_;
  double evidence_ = 0, slack_ = 1;
};

}  // namespace limbtrack::coil
