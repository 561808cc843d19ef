// The errors that the filter expects of calibrated MEMS sensors and of the room, as standard deviations per axis.
#pragma once

#include "common/so3.hpp"

namespace limbtrack::hand {

constexpr double kMicrotesla = 1e-6;

namespace gyr {
constexpr double kDensity = 0.015 * kDegree;   // rad/s/√Hz
constexpr double kPerRate = 0.004;             // √s: gain errors, as a density for each rad/s
constexpr double kTipPerRate = 0.0008;         // √s, the same where the gain is estimated
constexpr double kGain = 0.005;                // share
constexpr double kMeanSway = 0.3 * kDegree;    // rad/s, the mean rate of a hand that is held still
constexpr double kBias = 0.6 * kDegree;        // rad/s
constexpr double kBiasWalk = 0.005 * kDegree;  // rad/s/√s
constexpr double kLag = 0.002;                 // s
}  // namespace gyr

namespace acc {
constexpr double kDensity = 0.004;      // m/s²/√Hz at rest
constexpr double kPerTurn = 0.004;      // m/s/√rad: gravity's errors change as a sensor turns
constexpr double kPerForce = 0.002;     // √s: a density for each m/s² of relative acceleration
constexpr double kBias = 0.08;          // m/s²
constexpr double kBiasWalk = 0.001;     // m/s²/√s
constexpr double kBiasPerTurn = 0.002;  // m/s²/√rad
constexpr double kGain = 0.004;         // share
}  // namespace acc

namespace mag {
constexpr double kNoise = 1.2 * kMicrotesla;      // T in each sample
constexpr double kNoiseShare = 0.003;             // of the reading, in each sample
constexpr double kBias = 2.5 * kMicrotesla;       // T
constexpr double kBiasWalk = 0.02 * kMicrotesla;  // T/√s
constexpr double kGain = 0.006;                   // share
constexpr double kLag = 0.006;                    // s
constexpr double kOnHand = 4 * kMicrotesla;       // T by which the hand's reading differs from the Earth's field
}  // namespace mag

namespace earth {
constexpr double kStrength = 45 * kMicrotesla;        // T, the mean over the globe
constexpr double kStrengthSpread = 15 * kMicrotesla;  // T
constexpr double kUpward = -15 * kMicrotesla;         // T, a start that suits most users and excludes none
constexpr double kSpread = 30 * kMicrotesla;          // T about that start
constexpr double kWalk = 0.05 * kMicrotesla;          // T/√s
constexpr double kPerTurn = 1 * kMicrotesla;          // T/√rad: a hand that turns also travels, past steel
}  // namespace earth

namespace iron {
constexpr double kUsual = 0.3 * kMicrotesla;  // T without any iron
constexpr double kUsualShare = 0.0015;        // of the reading; it stands for the slow errors of the magnet's model
constexpr double kLasts = 3;                  // s
constexpr double kSelfExcitation = 0.7;       // share of a field that was seen by which it may change in that time
constexpr double kAlarm = 7;                  // squared standard deviations of a reading that may be iron's onset
constexpr double kOnset = 10;                 // how many times that innovation the field may then grow to
constexpr double kOnsetLasts = 0.3;           // s
}  // namespace iron

namespace learning {
constexpr double kFirstOfStrength = 0.05, kFirstOfPose = 0.7;  // shares of the magnet's doubt that a filter starts with
constexpr double kTurning = 0.2;                               // rad/s; a hand that turns more slowly counts as still
constexpr double kExhaustedAfter = 15;  // s of movement on a still hand, after which the calibration is frozen
constexpr double kIdleAfter = 10;       // s without movement, the same
constexpr double kThaw = 20;            // s of such movement that each second of turning makes up for
constexpr double kHalfReleased = 6;     // s of movement, or rad of turning, until half of the magnet's doubt is let in
constexpr double kRenewal = 0.002;      // share of that doubt that returns in each further s or rad
constexpr double kRepeatsAfter = 20;    // s of movement, or rad of turning, that bring independent errors
constexpr double kPlaceWeight = 2;      // the place shows in the accelerations alone, whose errors repeat sooner
constexpr double kShapeWeight = 4;      // the elongation would stand in for all that the model lacks
constexpr double kSensorWeight = 1.5;   // the same for the magnetometer's offset and gain
constexpr double kConsensus = 0.5;      // share of the way by which a fingertip may follow another at a time
constexpr double kHeld = 2 * kDegree;   // rad·√s: how firmly a still hand keeps the moment's direction
}  // namespace learning

constexpr double kElongationSpread = 1.5e-5;  // m², as of a bar that is 13 mm longer than wide

}  // namespace limbtrack::hand
