#include "hand/hand.hpp"

#include <limits>
#include <type_traits>

#include "hand/finger.hpp"
#include "hand/published.hpp"

namespace limbtrack::hand {
namespace {

Sample sample_at(const Rows& rows, std::size_t index) {
  return {vector_at(rows.gyr + 3 * index), vector_at(rows.acc + 3 * index), vector_at(rows.mag + 3 * index)};
}

void write(const TipPose& tip, std::uint32_t flags, const Poses& poses, std::size_t index) {
  std::copy_n(tip.position.values.data(), 3, poses.pose + 7 * index);
  std::copy_n(tip.orientation.v.values.data(), 3, poses.pose + 7 * index + 3);
  poses.pose[7 * index + 6] = tip.orientation.w;
  std::copy_n(tip.position_variance.values.data(), 3, poses.variance + 6 * index);
  std::copy_n(tip.angle_variance.values.data(), 3, poses.variance + 6 * index + 3);
  poses.flags[index] = tip.flags | flags;
}

MagnetEstimate magnet_of(const Search& search) {
  if (!search.has_leader()) return {{}, std::numeric_limits<double>::infinity()};
  const State& state = search.best().state;
  const double spread = std::sqrt(state.variance(kMoment).maxCoeff());
  return {{state.at(kMoment), state.at(kCentre), state.x[kElongation], spread, spread,
           std::sqrt(state.variance(kCentre).maxCoeff())},
          search.best().recent_cost};
}

template <class Tip>
class Fingers : public Hand {
 public:
  explicit Fingers(const std::vector<Tip>& tips) : unused_(tips), tips_(tips) {}

  void update(const Rows& rows, const Poses& poses) override {
    const std::size_t count = tips_.size();
    for (std::size_t row = 0; row < rows.count; ++row) {
      const Step step = clock_.next(rows.t[row]);
      if (step.restart) {
        tips_ = unused_;
        unshared_s_ = 0;
      }
      const Sample hand = sample_at(rows, row * (count + 1));
      for (std::size_t i = 0; i < count; ++i) {
        const TipPose tip = tips_[i].update(step.dt, hand, sample_at(rows, row * (count + 1) + i + 1));
        write(tip, step.flags, poses, row * count + i);
      }
      if constexpr (kCoupled) share(step.dt);
    }
  }

  void turn_round() override {
    clock_ = StampGuard(clock_.period());
    if constexpr (kCoupled) {
      for (Tip& tip : tips_) tip.turn_round();
    }
  }

  std::vector<MagnetEstimate> magnets() const override {
    std::vector<MagnetEstimate> found;
    if constexpr (kCoupled) {
      for (const Tip& tip : tips_) found.push_back(magnet_of(tip.search()));
    }
    return found;
  }

  std::size_t tip_count() const override { return tips_.size(); }

 private:
  static constexpr bool kCoupled = std::is_same_v<Tip, Finger>;
  static constexpr double kShareEvery = 0.503;  // s

  void share(double dt) {
    unshared_s_ += dt;
    if (unshared_s_ < kShareEvery) return;
    unshared_s_ = 0;
    for (Tip& tip : tips_) {
      for (const Tip& other : tips_) {
        if (&other != &tip) tip.learn_from(other);
      }
    }
  }

  const std::vector<Tip> unused_;
  std::vector<Tip> tips_;
  StampGuard clock_;
  double unshared_s_ = 0;
};

}  // namespace

std::unique_ptr<Hand> coupled_hand(const MagnetPrior& magnet, const std::vector<TipPrior>& tips) {
  std::vector<Finger> fingers;
  for (const TipPrior& tip : tips) fingers.emplace_back(magnet, tip);
  return std::make_unique<Fingers<Finger>>(fingers);
}

std::unique_ptr<Hand> published_hand(const MagnetPrior& magnet, const std::vector<TipPrior>& tips, const Vec3& distal,
                                     double earth_upward) {
  std::vector<yang::Finger> fingers;
  for (const TipPrior& tip : tips) fingers.emplace_back(magnet, tip, distal, earth_upward);
  return std::make_unique<Fingers<yang::Finger>>(fingers);
}

Vec3 locate(const Vec3& field, const Vec3& moment, double elongation, const Vec3& towards, bool as_published) {
  if (as_published) return yang::Locator(moment, towards).locate(field);
  const Vec3 offset = invert_magnet(field, moment, elongation);
  return offset.dot(towards) < 0 ? Vec3(-offset) : offset;
}

}  // namespace limbtrack::hand
