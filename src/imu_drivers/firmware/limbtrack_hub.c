#include "limbtrack_hub.h"

enum { VERSION = 1, HEADER_BYTES = 24, CRC_BYTES = 4 };

/* Does not compile where float has another size. */
typedef char float_has_four_bytes[sizeof(float) == sizeof(uint32_t) ? 1 : -1];

static uint8_t* put16(uint8_t* at, uint16_t value) {
  at[0] = (uint8_t)(value & 0xFFu);
  at[1] = (uint8_t)(value >> 8);
  return at + 2;
}

static uint8_t* put32(uint8_t* at, uint32_t value) {
  return put16(put16(at, (uint16_t)(value & 0xFFFFu)), (uint16_t)(value >> 16));
}

static uint8_t* put_float(uint8_t* at, float value) {
  uint32_t bits = 0;
  for (size_t i = 0; i < sizeof bits; ++i) ((unsigned char*)&bits)[i] = ((const unsigned char*)&value)[i];
  return put32(at, bits);
}

static uint8_t* put_vector(uint8_t* at, const int16_t counts[3]) {
  for (size_t axis = 0; axis < 3; ++axis) at = put16(at, (uint16_t)counts[axis]);
  return at;
}

/* The CRC-32 of zlib and Ethernet, four bits at a time: a table of 64 bytes suits the smallest controllers. */
static uint32_t frame_crc(const uint8_t* bytes, size_t size) {
  static const uint32_t table[16] = {0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4,
                                     0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
                                     0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
  uint32_t crc = 0xFFFFFFFF;
  for (size_t i = 0; i < size; ++i) {
    crc ^= bytes[i];
    crc = table[crc & 15] ^ (crc >> 4);
    crc = table[crc & 15] ^ (crc >> 4);
  }
  return ~crc;
}

static size_t record_bytes(uint8_t flags) {
  return 2u + ((flags & LIMBTRACK_HUB_INERTIAL) ? 12u : 0u) + ((flags & LIMBTRACK_HUB_FIELD) ? 6u : 0u);
}

static uint8_t* put_record(uint8_t* at, const limbtrack_hub_sample* sample) {
  *at++ = sample->sensor;
  *at++ = (uint8_t)(sample->flags & (LIMBTRACK_HUB_INERTIAL | LIMBTRACK_HUB_FIELD | LIMBTRACK_HUB_CLIPPED));
  if (sample->flags & LIMBTRACK_HUB_INERTIAL) at = put_vector(put_vector(at, sample->gyr), sample->acc);
  if (sample->flags & LIMBTRACK_HUB_FIELD) at = put_vector(at, sample->mag);
  return at;
}

size_t limbtrack_hub_encode(limbtrack_hub* hub, uint32_t time_us, const limbtrack_hub_sample* samples, size_t count,
                            uint8_t* buffer, size_t capacity) {
  if (count > LIMBTRACK_HUB_MAX_SAMPLES) return 0;
  size_t size = HEADER_BYTES + CRC_BYTES;
  for (size_t i = 0; i < count; ++i) size += record_bytes(samples[i].flags);
  if (size > capacity) return 0;

  uint8_t* at = buffer;
  *at++ = 0x4C; /* L */
  *at++ = 0x54; /* T */
  *at++ = VERSION;
  *at++ = (uint8_t)count;
  at = put16(at, (uint16_t)size);
  at = put16(at, hub->sequence++);
  at = put32(at, time_us);
  at = put_float(at, hub->gyr_scale);
  at = put_float(at, hub->acc_scale);
  at = put_float(at, hub->mag_scale);
  for (size_t i = 0; i < count; ++i) at = put_record(at, &samples[i]);
  put32(at, frame_crc(buffer, size - CRC_BYTES));
  return size;
}

int16_t limbtrack_hub_count(float value, float scale) {
  const float counts = value / scale;
  if (!(counts < 32767.0f)) return 32767;
  if (counts <= -32767.0f) return -32767;
  return (int16_t)(counts < 0 ? counts - 0.5f : counts + 0.5f);
}
