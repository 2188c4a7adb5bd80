// SPDX-License-Identifier: MIT OR Apache-2.0
/*
 * NEON's part of the loops that src/vector/irregular.rs defines. It follows prelude.h.
 * Each is asked for "count" values, and returns how many of the first ones it has made.
 */

size_t vspcam_neon_mipi10(const uint8_t *from, uint16_t *to, size_t count)
{
	/* Each word takes a sample's high byte, and below it the byte with its low bits. */
	const uint8x16_t order = { 4, 0, 4, 1, 4, 2, 4, 3, 9, 5, 9, 6, 9, 7, 9, 8 };
	const int8x16_t raise = { 6, 0, 4, 0, 2, 0, 0, 0, 6, 0, 4, 0, 2, 0, 0, 0 };
	/* A step loads six bytes of the next one's. */
	size_t steps = count < 8 ? 0 : count / 8 - 1;

	for (size_t left = steps; left; left--) {
		uint8x16_t words = vshlq_u8(look_up(vld1q_u8(from), order), raise);

		vst1q_u16(to, vshrq_n_u16((uint16x8_t)words, 6));
		PASS(from, 10);
		PASS(to, 8);
	}
	return 8 * steps;
}

size_t vspcam_neon_mirror(const uint16_t *from, uint16_t *to, size_t count)
{
	from += count;
	for (size_t left = count / 8; left; left--) {
		uint16x8_t halves;

		PASS(from, -8);
		halves = vrev64q_u16(vld1q_u16(from));
		vst1q_u16(to, vextq_u16(halves, halves, 4));
		PASS(to, 8);
	}
	return count / 8 * 8;
}

/* ExactLine. */
struct line {
	int32_t slope, middle, shift;
	uint16_t white;
};

/* The codes are counted from the middle one, and have 16 bits of fraction. */
INLINE uint8x16_t light(int32x4_t first, int32x4_t second, struct line line)
{
	int32x4_t middle = vdupq_n_s32(line.middle), shift = vdupq_n_s32(-line.shift);

	first = vshlq_s32(vqaddq_s32(vqdmulhq_n_s32(first, line.slope), middle), shift);
	second = vshlq_s32(vqaddq_s32(vqdmulhq_n_s32(second, line.slope), middle), shift);
	return (uint8x16_t)vcombine_u16(vqmovun_s32(first), vqmovun_s32(second));
}

size_t vspcam_neon_level(const uint16_t *from, uint8_t *to, size_t count, const struct line *given)
{
	struct line line = *given;

	for (size_t left = count / 8; left; left--) {
		int16x8_t codes = (int16x8_t)veorq_u16(vld1q_u16(from), vdupq_n_u16(0x8000));

		vst1q_u8(to, light(vshll_n_s16(vget_low_s16(codes), 16),
				   vshll_n_s16(vget_high_s16(codes), 16), line));
		PASS(from, 8);
		PASS(to, 16);
	}
	return count / 8 * 8;
}

INLINE int32x4_t means(const uint16_t *top, const uint16_t *bottom, uint16x8_t white)
{
	uint32x4_t sums = vdupq_n_u32(-4 * 0x8000);

	sums = vpadalq_u16(sums, vminq_u16(vld1q_u16(top), white));
	sums = vpadalq_u16(sums, vminq_u16(vld1q_u16(bottom), white));
	return (int32x4_t)vshlq_n_u32(sums, 14);
}

size_t vspcam_neon_bin(const uint16_t *top, uint8_t *to, size_t count, const uint16_t *bottom,
		       const struct line *given)
{
	struct line line = *given;
	uint16x8_t white = vdupq_n_u16(line.white);

	for (size_t left = count / 8; left; left--) {
		vst1q_u8(to, light(means(top, bottom, white), means(top + 8, bottom + 8, white), line));
		PASS(top, 16);
		PASS(bottom, 16);
		PASS(to, 16);
	}
	return count / 8 * 8;
}
