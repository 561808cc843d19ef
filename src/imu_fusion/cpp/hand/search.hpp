// Finds a fingertip's pose without a guess, and finds it again when it is lost.
//
// In a round, rivals start from every pose that fits the readings, and movement weeds them out. The first round's
// winner leads. Later rounds check it, rarely while it fits and at once when it does not. Times are those of movement.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "hand/seeds.hpp"

namespace limbtrack::hand {

class Search {
 public:
  bool empty() const { return !leader_ && rivals_.empty(); }
  const Filter& best() const { return leader_ ? *leader_ : rivals_.front(); }
  bool has_leader() const { return leader_.has_value(); }
  // A second round has come to the same pose, and it still fits.
  bool confirmed() const { return leader_ && confirmations_ > 0 && trouble_s_ < 0.2; }
  bool troubled() const { return trouble_s_ > kLongTrouble; }

  bool wants_round() const {
    const double pause_s = confirmations_ ? std::min(10.0 * square(confirmations_), kLongestPause) : 0;
    return rivals_.empty() && (!leader_ || age_s_ >= pause_s || trouble_s_ > kTrouble);
  }

  void begin_round(std::vector<Filter> rivals) {
    rivals_ = std::move(rivals);
    age_s_ = 0;
    rank();
  }

  void update(const Interval& interval, const TipPrior& prior, const MagnetPrior& magnet) {
    const double dt = interval.hand.span_s;
    for_each([&](Filter& filter) {
      filter.update(interval, prior, magnet);
      filter.oddness = oddness(filter.state, magnet);
    });
    age_s_ += interval.evidence * dt;
    if (leader_ && !leader_->is_sound()) leader_.reset();
    // A misfit that was there from the start, or that lasts, is more likely the magnet's, which must be learned.
    if (leader_) leader_->expects_iron = !troubled() && (leader_->expects_iron || leader_->fits_well());
    if (leader_) trouble_s_ = std::clamp(trouble_s_ + (leader_->is_disturbed() ? dt : -dt), 0.0, 1.5 * kLongTrouble);
    drop([](const Filter& rival) { return !rival.is_sound(); });
    if (rivals_.empty()) return;
    rank();
    weed();
    judge();
  }

  template <class Action>
  void for_each(Action action) {
    if (leader_) action(*leader_);
    for (Filter& rival : rivals_) action(rival);
  }

  // Adds the disagreement of the rivals to the variances of a pose that has not won yet.
  void add_doubt(Vec3& position_variance, Vec3& angle_variance) const {
    if (leader_) return;
    Vec3 moved, turned;
    double total = 0;
    for (const Filter& rival : rivals_) {
      const double weight = std::exp(std::min(0.0, best().score() - rival.score()) / (1 + 10 * std::min(age_s_, 0.3)));
      moved += weight * (rival.state.at(kPosition) - best().state.at(kPosition)).cwiseAbs2();
      turned += weight * log_map(rival.state.hand_from_tip * best().state.hand_from_tip.conjugate()).cwiseAbs2();
      total += weight;
    }
    position_variance += moved / total;
    angle_variance += turned / total;
  }

 private:
  static constexpr double kTrouble = 2.5, kLongTrouble = 6;         // s of misfit before a round, and before giving up
  static constexpr double kTrial = 0.4;                             // s before any rival is dropped
  static constexpr double kShortestRound = 1.5, kLongestRound = 6;  // s
  static constexpr double kHopeless = 60;                           // nats behind the best
  static constexpr double kClearLead = 0.7;                         // nats in each update
  static constexpr double kLongestPause = 120;                      // s between rounds

  template <class Test>
  void drop(Test test) {
    rivals_.erase(std::remove_if(rivals_.begin(), rivals_.end(), test), rivals_.end());
  }

  // The best comes first. It takes a margin to replace it, or the pose would flicker between equals.
  void rank() {
    const auto cheaper = [](const Filter& a, const Filter& b) { return a.score() < b.score(); };
    const auto best = std::min_element(rivals_.begin(), rivals_.end(), cheaper);
    if (best->score() < rivals_.front().score() - (age_s_ > 0 ? 2 : 0)) std::swap(*best, rivals_.front());
  }

  void weed() {
    if (age_s_ < kTrial) return;
    const double limit = rivals_.front().score() + kHopeless;
    drop([limit](const Filter& rival) { return rival.score() > limit; });
    for (std::size_t i = rivals_.size(); i-- > 1;) {
      for (std::size_t j = 0; j < i; ++j) {
        if (!rivals_[i].resembles(rivals_[j])) continue;
        if (rivals_[i].score() < rivals_[j].score()) rivals_[j] = rivals_[i];
        rivals_.erase(rivals_.begin() + i);
        break;
      }
    }
  }

  void judge() {
    if (age_s_ < kShortestRound) return;
    const Filter& rival = rivals_.front();
    const bool over = age_s_ > kLongestRound || (rivals_.size() == 1 && !leader_);
    const double advantage = leader_ ? leader_->recent_score() - rival.recent_score() : 0;
    const bool agrees = leader_ && rival.resembles(*leader_);
    // While iron passes, a new filter can fit it better than the right one does.
    const bool wins = confirmations_ && !troubled() ? over && advantage > 1 && !rival.is_disturbed()
                                                    : advantage > (over ? 0.0 : kClearLead);
    if (wins || (over && !leader_)) {
      leader_ = rival;
      confirmations_ = agrees;
      trouble_s_ = 0;
    } else if (agrees) {
      ++confirmations_;
    } else if (!over) {
      return;
    }
    rivals_.clear();
    age_s_ = 0;
  }

  std::optional<Filter> leader_;
  std::vector<Filter> rivals_;
  double age_s_ = 0;      // of the round, or of the pause
  double trouble_s_ = 0;  // for which the leader has not fitted
  int confirmations_ = 0;
};

}  // namespace limbtrack::hand
