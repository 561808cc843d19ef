// Turns readings into the level frame and sums them, four samples at a time.
#pragma once

#include <cstring>

#include "orientation/state.hpp"
#include "orientation/triple.hpp"

namespace limbtrack::eskf {

// Single precision is ample for sums over one interval; the attitude and the covariance are kept in double.
class Batch {
 public:
  bool full() const { return size_ == kCapacity; }

  // `midway` is the attitude in the middle of the step, of any length. `mag` counts only if `has_mag`.
  __attribute__((always_inline)) void push(double dt, const Rotor& midway, const Xyz& rate, const Xyz& acc,
                                           const Xyz& mag, bool has_mag) {
    put(kStep, dt);
    put(kHasMag, has_mag);
    put(kReal, midway.w);
    put(kImaginary, midway.v);
    put(kRate, rate);
    put(kAcc, acc);
    put(kMag, has_mag ? mag : Xyz());
    ++size_;
  }

  __attribute__((noinline)) void empty_into(Interval& in, const State& state) {
    for (; size_ % kLanes; ++size_) {
      for (auto& channel : data_) channel[size_] = 0;
    }
    add_inertial(in, state);
    add_magnetic(in, state);
    size_ = 0;
  }

 private:
  static constexpr int kLanes = 4, kCapacity = 32;
  using Lanes = float __attribute__((vector_size(sizeof(float) * kLanes)));
  using Vectors = Triple<Lanes>;
  enum Channel { kStep, kHasMag, kReal, kImaginary, kRate = 6, kAcc = 9, kMag = 12, kChannels = 15 };

  void put(int channel, double value) { data_[channel][size_] = static_cast<float>(value); }
  void put(int channel, const Xyz& v) {
    put(channel, v.x);
    put(channel + 1, v.y);
    put(channel + 2, v.z);
  }

  Lanes load(int channel, int first) const {
    Lanes lanes;
    std::memcpy(&lanes, &data_[channel][first], sizeof lanes);
    return lanes;
  }
  Vectors load3(int channel, int i) const { return {load(channel, i), load(channel + 1, i), load(channel + 2, i)}; }

  static Lanes spread(double value) { return Lanes{} + static_cast<float>(value); }
  static Vectors spread(const Vec3& v) { return {spread(v.x()), spread(v.y()), spread(v.z())}; }
  static double total(Lanes lanes) { return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]); }
  static Vec3 total(const Vectors& v) { return {total(v.x), total(v.y), total(v.z)}; }
  static Mat3 total(const Axes<Lanes>& m) { return (Mat3() << total(m.x), total(m.y), total(m.z)).finished(); }

  Axes<Lanes> rotation(int i) const {
    const Lanes w = load(kReal, i);
    const Vectors v = load3(kImaginary, i), s = v * (2 / (w * w + dot(v, v) + 1e-20F));
    return {{1 - v.y * s.y - v.z * s.z, v.x * s.y + w * s.z, v.x * s.z - w * s.y},
            {v.x * s.y - w * s.z, 1 - v.x * s.x - v.z * s.z, v.y * s.z + w * s.x},
            {v.x * s.z + w * s.y, v.y * s.z - w * s.x, 1 - v.x * s.x - v.y * s.y}};
  }

  void add_inertial(Interval& in, const State& state) {
    const Vectors bias = spread(state.three(kAccBias));
    Axes<Lanes> rotations;
    Vectors turn, acc, force;
    Lanes rate2{}, force2{};
    for (int i = 0; i < size_; i += kLanes) {
      const Lanes dt = load(kStep, i);
      const Vectors rate = load3(kRate, i), reading = load3(kAcc, i), corrected = reading - bias;
      const Axes<Lanes>& r = rotations_[i / kLanes] = rotation(i);
      rotations.add(r, dt);
      turn += rate * dt;
      acc += reading * dt;
      force += r * (corrected * dt);
      rate2 += dot(rate, rate) * dt;
      force2 += dot(corrected, corrected) * dt;
    }
    in.rotation += total(rotations);
    in.turn += total(turn);
    in.acc += total(acc);
    in.force += total(force);
    in.rate2 += total(rate2);
    in.force2 += total(force2);
  }

  void add_magnetic(Interval& in, const State& state) const {
    Lanes count{};
    for (int i = 0; i < size_; i += kLanes) count += load(kHasMag, i);
    if (total(count) == 0) return;
    const Vectors offset = spread(state.three(kMagOffset));
    const Lanes delay = spread(state.values[kMagDelay]);
    Axes<Lanes> rotations;
    Vectors field, rates;
    for (int i = 0; i < size_; i += kLanes) {
      const Lanes has_mag = load(kHasMag, i);
      const Vectors rate = load3(kRate, i) * has_mag, reading = load3(kMag, i) - offset * has_mag;
      // A late reading is turned back by the rotation since, to second order.
      const Vectors turn = rate * delay, first_order = cross(reading, turn);
      const Axes<Lanes>& r = rotations_[i / kLanes];
      field += r * (reading + first_order + cross(first_order, turn) * spread(0.5));
      rates += r * rate;
      rotations.add(r, has_mag);
    }
    in.fields += static_cast<int>(total(count));
    in.field += total(field);
    in.field_rate += total(rates);
    in.field_rotation += total(rotations);
  }

  alignas(16) float data_[kChannels][kCapacity] = {};
  Axes<Lanes> rotations_[kCapacity / kLanes];
  int size_ = 0;
};

}  // namespace limbtrack::eskf
