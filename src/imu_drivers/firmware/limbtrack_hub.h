/* Writes the frames of limbtrack's hub protocol, version 1 (docs/hub_protocol.md).
 *
 * C99, or C++. It allocates nothing, calls no library, and works with any byte order and any width of int.
 * float must be IEEE 754 single precision.
 */
#ifndef LIMBTRACK_HUB_H
#define LIMBTRACK_HUB_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LIMBTRACK_HUB_MAX_SAMPLES 49

/* The size of a buffer that holds any frame of so many samples. */
#define LIMBTRACK_HUB_FRAME_BYTES(samples) (28 + 20 * (samples))

/* The flags of a sample. */
#define LIMBTRACK_HUB_INERTIAL 0x01 /* gyr and acc are new */
#define LIMBTRACK_HUB_FIELD 0x02    /* mag is new */
#define LIMBTRACK_HUB_CLIPPED 0x04  /* the sensor reported an overflow */

/* One hub. Set the three scales once; `sequence` may start anywhere. */
typedef struct {
  float gyr_scale; /* rad/s for one count */
  float acc_scale; /* m/s^2 for one count */
  float mag_scale; /* tesla for one count */
  uint16_t sequence;
} limbtrack_hub;

/* One sensor's counts, all along the same right-handed axes. */
typedef struct {
  uint8_t sensor; /* `sensor` in the rig file */
  uint8_t flags;
  int16_t gyr[3];
  int16_t acc[3];
  int16_t mag[3];
} limbtrack_hub_sample;

/* Writes the samples that were measured at `time_us` as one frame, and counts the frame.
 * Returns its size, or 0, with nothing written, if there are too many samples or the buffer is too small. */
size_t limbtrack_hub_encode(limbtrack_hub* hub, uint32_t time_us, const limbtrack_hub_sample* samples, size_t count,
                            uint8_t* buffer, size_t capacity);

/* The nearest count for a value in SI units. It saturates, which the driver reports as clipping; so does NaN. */
int16_t limbtrack_hub_count(float value, float scale);

#ifdef __cplusplus
}
#endif

#endif
