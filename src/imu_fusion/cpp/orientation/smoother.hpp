// The error-state filter over a whole recording, with a backward pass.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "orientation/backward.hpp"
#include "orientation/eskf.hpp"

namespace limbtrack {

struct Smoothed {
  Quat orientation;  // world_from_sensor, ENU
  Vec3 gyr_bias;     // rad/s
  Mat3 covariance;   // rad², about the world's axes
  std::uint32_t flags;
};

namespace eskf {

// The filter's journal would take kilobytes for each interval. So the forward pass keeps only a copy of the filter now
// and then, and the backward pass runs each stretch again from its copy.
class Smoother {
 public:
  explicit Smoother(const EskfParameters& parameters = {}) : p_(parameters) {}

  void reserve(std::size_t rows) { inputs_.reserve(rows); }

  // As Eskf::update.
  void add(double dt, const Vec3& gyr, const Vec3& acc, const Vec3& mag = no_reading()) {
    inputs_.push_back({dt, gyr, acc, mag});
  }

  // One estimate for each row that was added. The smoother is empty afterwards.
  std::vector<Smoothed> finish() {
    std::vector<Smoothed> rows(inputs_.size());
    finish([&rows](std::size_t row, const Smoothed& estimate) { rows[row] = estimate; });
    return rows;
  }

  // The same, handed to `take(row, estimate)` in order.
  template <class Take>
  void finish(Take take) {
    run_forward();
    run_backward();
    find_north();
    for (std::size_t k = 1; k < frames_.size(); ++k) give_rows(frames_[k - 1], frames_[k], take);
    *this = Smoother(p_);
  }

 private:
  static constexpr std::size_t kStretch = 64;  // intervals between copies of the filter
  static constexpr double kRehearsal = 60;     // s

  struct Input {
    double dt;
    Vec3 gyr, acc, mag;
  };

  struct Output {
    Quat attitude;
    std::uint32_t flags;
  };

  // The end of an interval.
  struct Frame {
    std::size_t end_row = 0;
    bool settled = false;
    Quat correction = Quat::Identity();  // what the filter applied here
    Quat smoothing = Quat::Identity();   // what the backward pass adds to that
    Vec3 gyr_bias = Vec3::Zero();
    Mat3 covariance = Mat3::Identity();
    double north = 0, heading_variance = 0;
    Sighting sighting;
  };

  // What the backward pass needs of a frame.
  struct Detail {
    std::size_t end_event;
    Backward<kStates>::Columns attitude, gyr_bias, mag_offset;
  };

  bool feed(Eskf& filter, std::size_t row) const {
    const Input& in = inputs_[row];
    return filter.update(in.dt, in.gyr, in.acc, in.mag);
  }

  // A filter that has learnt the sensor's errors from the first minute.
  Eskf rehearsed() const {
    Eskf filter(p_);
    double t = 0;
    for (std::size_t row = 0; row < inputs_.size() && t < kRehearsal; t += inputs_[row++].dt) feed(filter, row);
    Eskf fresh(p_);
    fresh.learn_from(filter);
    return fresh;
  }

  void run_forward() {
    Eskf filter = rehearsed();
    outputs_.resize(inputs_.size());
    frames_.emplace_back();
    copies_.push_back(filter);
    for (std::size_t row = 0; row < inputs_.size(); ++row) {
      const bool was_started = filter.started(), ended = feed(filter, row);
      const Quat attitude = filter.attitude().quat();
      outputs_[row] = {ended ? filter.correction_.conjugate() * attitude : attitude, filter.flags()};
      for (std::size_t k = 0; !was_started && filter.started() && k < row; ++k) outputs_[k].attitude = attitude;
      if (!ended) continue;
      frames_.push_back({row + 1, filter.settled_, filter.correction_, Quat::Identity(), filter.gyr_bias(),
                         filter.level_covariance(), filter.north_, filter.lost_heading2_, filter.field_.sighting()});
      if ((frames_.size() - 1) % kStretch == 0) copies_.push_back(filter);
    }
    frames_.front().north = filter.north_;
  }

  void run_backward() {
    Backward<kStates> backward;
    std::vector<Covariance::Event> journal;
    std::vector<Detail> details;
    for (std::size_t stretch = copies_.size(); stretch-- > 0;) {
      const std::size_t first = stretch * kStretch, last = std::min(first + kStretch, frames_.size() - 1);
      replay(copies_[stretch], frames_[first].end_row, frames_[last].end_row, journal, details);
      for (std::size_t k = details.size(); k-- > 0;) {
        smooth(first + 1 + k, details[k], backward);
        for (std::size_t e = details[k].end_event; e-- > (k ? details[k - 1].end_event : 0);) backward.undo(journal[e]);
      }
    }
    if (frames_.size() > 1) {
      frames_[0] = frames_[1];
      frames_[0].end_row = 0;
      frames_[0].smoothing = frames_[1].smoothing * frames_[1].correction;
    }
    // The rows after the last whole interval.
    frames_.push_back(frames_.back());
    frames_.back().end_row = inputs_.size();
    frames_.back().correction.setIdentity();
    frames_.back().sighting = {};
  }

  void replay(Eskf& filter, std::size_t row, std::size_t end_row, std::vector<Covariance::Event>& journal,
              std::vector<Detail>& details) const {
    journal.clear();
    details.clear();
    filter.state_.errors.record_in(&journal);
    const Covariance::Matrix& p = filter.state_.errors.covariance();
    for (; row < end_row; ++row) {
      if (!feed(filter, row)) continue;
      details.push_back(
          {journal.size(), p.middleCols<3>(kAttitude), p.middleCols<3>(kGyrBias), p.middleCols<3>(kMagOffset)});
    }
  }

  void smooth(std::size_t k, const Detail& detail, const Backward<kStates>& backward) {
    Frame& frame = frames_[k];
    const Vec3 turn = backward.correction(detail.attitude), bias = backward.correction(detail.gyr_bias);
    if (!turn.allFinite() || !bias.allFinite()) return;
    frame.gyr_bias += bias;
    if (frame.settled) {
      frame.smoothing = exp_map(turn);
      frame.covariance -= backward.reduction(detail.attitude);
      Vec3& field = frame.sighting.field;
      field = frame.smoothing * (field - frame.sighting.rotation * backward.correction(detail.mag_offset));
    } else if (k + 1 < frames_.size()) {  // the gyroscope carries the settled attitude back
      const Frame& next = frames_[k + 1];
      frame.smoothing = next.smoothing * next.correction;
      frame.covariance = next.covariance;
      frame.sighting = {};
    }
  }

  // The heading is lost wherever the filter had to settle again, so each run of frames has a north of its own.
  void find_north() {
    Compass compass;
    for (std::size_t first = 0, end = 0; first < frames_.size(); first = end) {
      for (end = first + 1; end < frames_.size() && (frames_[end].settled || !frames_[end - 1].settled);) ++end;
      compass.lose_north();
      find_north(first, end, compass);
    }
  }

  // A first pass learns which field to trust. Two more, one each way, give a mean that is centred on each frame.
  void find_north(std::size_t first, std::size_t end, Compass& compass) {
    const auto pass = [&](std::size_t k) {
      if (frames_[k].sighting.span_s > 0) compass.add(p_, frames_[k].sighting);
      return compass;
    };
    std::vector<Compass> causal;
    for (std::size_t k = first; k < end; ++k) causal.push_back(pass(k));
    std::vector<Vec2> ahead(end - first);
    for (std::size_t k = end; k-- > first;) ahead[k - first] = pass(k).weighted_pointer();
    for (std::size_t k = first; k < end; ++k) {
      Frame& frame = frames_[k];
      const Vec2 pointer = pass(k).weighted_pointer() + ahead[k - first];
      frame.heading_variance += frame.covariance(2, 2);
      if (!compass.has_north()) continue;
      // Three passes over the same fields are no more evidence than one.
      frame.heading_variance = std::clamp(causal[k - first].variance(), compass.variance(), 4 * compass.variance());
      frame.heading_variance += square(0.7 * kDegree);  // the mean of all places is not the north of any one
      frame.north = compass.north(p_, pointer, causal[k - first].moved_s());
    }
  }

  // Corrections are blended across the interval by time, so one that mends a gap falls within the gap.
  template <class Take>
  void give_rows(const Frame& before, const Frame& after, Take& take) const {
    const Quat world_from_level = yaw(after.north);
    const Eigen::Vector4d from = (yaw(before.north) * before.smoothing).coeffs();
    Eigen::Vector4d to = (world_from_level * after.smoothing * after.correction).coeffs();
    if (to.dot(from) < 0) to = -to;
    const Mat3 covariance = in_world(after.covariance, world_from_level, after.heading_variance);
    double span_s = 1e-9, t = 0;
    for (std::size_t row = before.end_row; row < after.end_row; ++row) span_s += inputs_[row].dt;
    for (std::size_t row = before.end_row; row < after.end_row; ++row) {
      t += inputs_[row].dt;
      const Quat correction = Quat(from + t / span_s * (to - from)).normalized();
      take(row,
           Smoothed{correction * outputs_[row].attitude, after.gyr_bias, covariance, outputs_[row].flags & ~kDiverged});
    }
  }

  EskfParameters p_;
  std::vector<Input> inputs_;
  std::vector<Output> outputs_;
  std::vector<Frame> frames_;
  std::vector<Eskf> copies_;
};

}  // namespace eskf

using eskf::Smoother;

}  // namespace limbtrack
