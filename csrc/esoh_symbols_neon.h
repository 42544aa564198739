/* Private: esoh_symbols_assign for NEON. Floats are compared as integers, since the NEON unit of 32-bit ARM takes
 * subnormal values for zero. For the same reason, points are projected by the portable code. */
#ifndef ESOH_SYMBOLS_NEON_H
#define ESOH_SYMBOLS_NEON_H

#include <math.h>

#include "esoh_symbols.h"
#include "esoh_vector.h"

enum { NEON_CHUNK = 128, INFINITE_BITS = 0x7f800000 };

static inline int32x4_t size_bits(float32x4_t values) {
    return vandq_s32(vreinterpretq_s32_f32(values), vdupq_n_s32(INT32_MAX));
}

/* Integers in the order of the floats, with both zeros equal. */
static inline int32x4_t ranks(float32x4_t values) {
    const int32x4_t negative = vshrq_n_s32(vreinterpretq_s32_f32(values), 31);
    return vsubq_s32(veorq_s32(size_bits(values), negative), negative);
}

static inline int32_t rank_of_edge(float edge) {
    return isnan(edge) ? INT32_MAX : vgetq_lane_s32(ranks(vdupq_n_f32(edge)), 0);
}

/* row[slice] for each of four slices. */
static inline int32x4_t fetch(const int32_t *row, size_t alphabet, uint32x4_t slice) {
#if defined(__aarch64__) && !defined(__ARM_BIG_ENDIAN)
    const uint8x16_t places = vreinterpretq_u8_u32(vmlaq_n_u32(vdupq_n_u32(0x03020100), slice, 0x04040404));
    const uint8_t *bytes = (const uint8_t *)row;
    if (alphabet <= 4) return vreinterpretq_s32_u8(vqtbl1q_u8(vld1q_u8(bytes), places));
    const uint8x16x4_t table = {{vld1q_u8(bytes), vld1q_u8(bytes + 16), vld1q_u8(bytes + 32), vld1q_u8(bytes + 48)}};
    return vreinterpretq_s32_u8(vqtbl4q_u8(table, places));
#else
    /* Selecting keeps the slices in the vector unit; reading them out of it stalls a 32-bit core. */
    int32x4_t edge = vld1q_dup_s32(row);
    for (uint32_t each = 1; each < alphabet; each++)
        edge = vbslq_s32(vceqq_u32(slice, vdupq_n_u32(each)), vld1q_dup_s32(row + each), edge);
    return edge;
#endif
}

/* `edges` has a row a cut: the second coordinate's edge in each slice, and last the first coordinate's. */
ESOH_INLINED uint16x4_t four_symbols(size_t alphabet, const int32_t *edges,
                                     const float *first, const float *second) {
    const int32x4_t across = ranks(vld1q_f32(first)), along = ranks(vld1q_f32(second));
    uint32x4_t slice = vdupq_n_u32(0);
    for (size_t cut = 0; cut < alphabet - 1; cut++)
        slice = vsubq_u32(slice, vcgtq_s32(across, vld1q_dup_s32(edges + cut * 16 + 15)));
    uint32x4_t symbol = vmulq_n_u32(slice, (uint32_t)alphabet);
    for (size_t cut = 0; cut < alphabet - 1; cut++)
        symbol = vsubq_u32(symbol, vcgtq_s32(along, fetch(edges + cut * 16, alphabet, slice)));
    return vmovn_u32(symbol);
}

static inline uint16x4_t four_gaps(const float *x, const float *y) {
    const int32x4_t largest = vmaxq_s32(size_bits(vld1q_f32(x)), size_bits(vld1q_f32(y)));
    return vmovn_u32(vcgeq_s32(largest, vdupq_n_s32(INFINITE_BITS)));
}

ESOH_INLINED void assign_eights(esoh_order order, size_t alphabet, const int32_t *edges,
                                const float *x, const float *y, size_t count,
                                uint8_t *restrict symbols) {
    float polar[2][NEON_CHUNK];
    const float *first = order == ESOH_X_FIRST ? x : y, *second = order == ESOH_X_FIRST ? y : x;
    if (order >= ESOH_MAGNITUDE_FIRST) {
        esoh_symbols_project(order, x, y, count, polar[0], polar[1]);
        first = polar[0], second = polar[1];
    }
    for (size_t k = 0; k < count; k += 8) {
        const uint16x8_t cells = vcombine_u16(four_symbols(alphabet, edges, first + k, second + k),
                                              four_symbols(alphabet, edges, first + k + 4, second + k + 4));
        const uint16x8_t gaps = vcombine_u16(four_gaps(x + k, y + k), four_gaps(x + k + 4, y + k + 4));
        vst1_u8(symbols + k, vmovn_u16(vorrq_u16(cells, gaps)));
    }
}

/* Returns how many points it did. It leaves fewer than 8. */
static size_t assign_vectors(const esoh_partition *partition, const float *x, const float *y, size_t count,
                             uint8_t *symbols) {
    const size_t alphabet = partition->alphabet, cuts = alphabet - 1, whole = count - count % 8;
    int32_t edges[(ESOH_MOST_ALPHABET - 1) * 16] = {0};
    for (size_t cut = 0; cut < cuts; cut++) {
        edges[cut * 16 + 15] = rank_of_edge(partition->edges[cut]);
        for (size_t slice = 0; slice < alphabet; slice++)
            edges[cut * 16 + slice] = rank_of_edge(partition->edges[(slice + 1) * cuts + cut]);
    }
    for (size_t done = 0; done < whole; done += NEON_CHUNK) {
        const size_t size = whole - done < NEON_CHUNK ? whole - done : NEON_CHUNK;
        /* The default alphabet gets its own copy, with the loops unrolled. */
        if (alphabet == 4) assign_eights(partition->order, 4, edges, x + done, y + done, size, symbols + done);
        else assign_eights(partition->order, alphabet, edges, x + done, y + done, size, symbols + done);
    }
    return whole;
}

#endif
