// The error-state filter's parameters. One set serves every sensor and rate.
#pragma once

namespace limbtrack {

// A noise, a walk or a prior is a standard deviation. Those of the magnetic field are shares of its strength.
// All but the first group were fitted to recordings; benchmarks/orientation_validation.py shows how much it matters.
struct EskfParameters {
  // What may be known of a sensor.
  double gyr_density = 0.0002;   // rad/s/√Hz, at rest
  double gyr_bias_walk = 2e-05;  // rad/s/√s, at rest
  double acc_density = 0.002;    // m/s²/√Hz, at rest
  double mag_noise = 0.015;      // of one sample
  double gyr_range = 0;          // rad/s; zero if unknown
  double acc_range = 0;          // m/s²; zero if unknown
  double gyr_delay_s = 0.004;    // the age of a reading, but no less than half a step and no more than one

  double interval_s = 0.1;  // between updates of the covariance

  // The sensor's errors at the start. Each prior widens to the given multiple of the squared error that is found.
  double gyr_bias = 0.0077;  // rad/s
  double gyr_bias_widen = 1.1;
  double gyr_scale = 0.004;
  double gyr_skew = 0.003;  // rad
  double gyr_matrix_widen = 1;
  double acc_bias = 0.02;  // m/s²
  double acc_bias_widen = 2.2;
  double gravity_widen = 0.7;  // the same, for an error in the size of gravity at the start
  double mag_offset = 0.004;
  double mag_offset_widen = 3.2;
  double mag_offset_variety = 0.3;  // in full only once the attitudes vary this much: 0 is none, 1 is all ways
  double mag_offset_turn = 10;      // rad of turning over which that is judged
  double mag_delay = 0.016;         // s

  // How those errors change, and the errors that movement brings and no state holds.
  double gyr_bias_walk_moving = 0.0001;  // rad/s/√s
  double gyr_scale_walk = 1e-05;         // 1/√s
  double acc_bias_walk = 0.0009;         // m/s²/√s
  double mag_offset_walk = 5e-05;        // 1/√s
  double gyr_moving_noise = 0.002;       // rad/s/√Hz in any movement
  double gyr_turn_noise = 0.0007;        // rad/s/√Hz for each rad/s
  double gyr_step_noise = 0.03;          // as a share of the change in the turn from one step to the next
  double acc_motion_noise = 0.017;       // m/s²/√Hz for each m/s² of movement

  // How a worn sensor moves.
  double moving_rate = 0.2;          // rad/s that is half way from rest to movement
  double moving_acc = 0.5;           // m/s², likewise
  double lever_m = 0.12;             // from the sensor to the joint about which it turns
  double speed_leak_s = 5.5;         // after which a steady velocity no longer counts as speed
  double speed_memory_s = 1.5;       // for which a peak of the speed is remembered
  double sway = 0.013;               // m/s²/√Hz of a body that is held still
  double place_noise = 0.0015;       // m√s from the place around which it moves
  double place_noise_moving = 0.25;  // m√s for each m/s
  double place_walk = 0.0005;        // m/√s of that place
  double place_walk_moving = 0.13;   // m/√s for each m/s
  double cruise_walk = 0.018;        // m/s/√s of that place for each m/s
  double reach_m = 0.7;              // beyond this the wearer is taken to be walking off
  double leave_gain = 10;      // 1/s³: the variance that the place's velocity then gains each second, per m² beyond
  double lasting_push = 0.25;  // m/s², the most that changes of pace leave in the mean force
  double lasting_gain = 1;     // 1/s, how fast the inclination's variance gains what is beyond that
  double lasting_bias_gain = 0.025;  // 1/s³, likewise for the bias, which may be the cause

  // Rest, and finding gravity at the start.
  double rest_gyr = 0.02;      // rad/s by which the rate may vary at rest
  double rest_acc = 0.1;       // m/s², likewise
  double rest_floor = 0.0002;  // rad/s, the least error of a bias that is measured over half a second
  double rest_noise = 1.9;     // and its error as a multiple of the variation
  double settle_s = 5;         // s for each m/s of speed
  double settle_floor = 0.1;   // rad·s; divided by the time, the error that a smooth push can leave
  double settle_tilt = 0.05;   // and more for each m/s

  // The field. Its level is the recent peak of the disturbance; the level gains are ratios of variances.
  double field_floor = 0.01;           // the least error of an interval's mean
  double field_turn_noise = 0.0007;    // s; that error for each rad/s
  double field_near = 0.2;             // the part that changes from place to place
  double field_near_m = 0.04;          // and the path over which it does
  double field_far = 0.003;            // 1/√m, the walk of the local field with movement
  double field_drift = 0.0002;         // 1/√s, and with time
  double field_level_s = 0.8;          // for which the level is remembered
  double field_level_noise = 0.18;     // adds to field_floor
  double field_level_walk = 0.5;       // to field_near
  double field_level_far = 0.1;        // 1/m, to field_far
  double field_level_drift = 0.12;     // 1/s, to field_drift
  double field_level_offset = 0.0032;  // 1/rad, to mag_offset_walk
  double jump_gate = 0.7;              // what a squared residual exceeds this multiple of its variance by is a jump
  double jump_near = 3;                // the multiple of it that the near field's variance gains
  double jump_local = 1;               // and the local field's
  double jump_offset = 0.0064;         // and the offset's

  // North.
  double north_memory_s = 100;   // of movement, over which the field is averaged
  double north_noise = 0.15;     // rad√s, its heading's noise, against which the gyroscope's drift is weighed
  double north_rest = 0.01;      // what a second at rest counts for against one of movement
  double north_even = 0.05;      // the doubt about a field that halves its weight
  double north_offset = 0.4;     // the part of the offset's variance in that doubt
  double north_tilt = 0.4;       // and of the inclination's
  double north_gate = 0.06;      // the difference from a well supported mean that quarters a field's weight
  double north_aside = 1;        // what a squared difference sideways counts for against one in strength or dip
  double north_open = 0.5;       // the same difference for a mean without support
  double north_support_s = 0.6;  // of movement, that begin to support it
  double north_patience_s = 8;   // of movement through another even field, after which the gate opens again
  double north_loyalty = 1;      // and more for each second of support
  double north_revision = 5;     // the multiple of a squared change of the offset by which the gate widens
  double north_witness_s = 3;    // the support of a field that was seen to be disturbed at rest
  double north_hold = 0.05;      // rad within which the heading found at rest is kept
  double north_keep = 0.5;       // the share of that which is still kept when the mean is further off
  double north_hold_s = 200;     // of movement, after which half of it is given up
};

}  // namespace limbtrack
