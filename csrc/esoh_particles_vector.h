/* Private to esoh_particles.c: the loops of resampling that a compiler does not vectorise by itself. Each does as
 * many whole vectors as fit and returns how far it came. They only move bits, so 32-bit NEON can run them too. */
#ifndef ESOH_PARTICLES_VECTOR_H
#define ESOH_PARTICLES_VECTOR_H

#include <stddef.h>
#include <stdint.h>

#include "esoh_vector.h"

#if defined(ESOH_AVX2)

ESOH_FOR_AVX2 static inline size_t carry_avx2(size_t count, uint32_t *parent) {
    __m256i latest = _mm256_setzero_si256();
    size_t i = 0;
    for (; i + 8 <= count; i += 8) {
        __m256i most = _mm256_loadu_si256((const __m256i *)(parent + i));
        most = _mm256_max_epu32(most, _mm256_slli_si256(most, 4));
        most = _mm256_max_epu32(most, _mm256_slli_si256(most, 8));
        const __m256i ends = _mm256_shuffle_epi32(most, 0xff), swapped = _mm256_permute2x128_si256(ends, ends, 1);
        most = _mm256_max_epu32(most, _mm256_blend_epi32(swapped, most, 0x0f));
        _mm256_storeu_si256((__m256i *)(parent + i), _mm256_max_epu32(most, latest));
        latest = _mm256_max_epu32(latest, _mm256_max_epu32(ends, swapped));
    }
    return i;
}

/* Parents ascend, and eight of them seldom span more than sixteen places: two loads and a shuffle beat a gather. */
ESOH_FOR_AVX2 static inline size_t gather_avx2(size_t count, const float *values, const uint32_t *parent, float *to) {
    size_t i = 0;
    for (; i + 8 <= count && parent[i] + 16 <= count; i += 8) {
        const uint32_t first = parent[i];
        if (parent[i + 7] - first >= 16) {
            for (size_t lane = i; lane < i + 8; lane++) to[lane] = values[parent[lane]];
            continue;
        }
        const __m256i places = _mm256_loadu_si256((const __m256i *)(parent + i));
        const __m256i within = _mm256_sub_epi32(places, _mm256_set1_epi32((int)first));
        const __m256 low = _mm256_permutevar8x32_ps(_mm256_loadu_ps(values + first), within);
        const __m256 high = _mm256_permutevar8x32_ps(_mm256_loadu_ps(values + first + 8), within);
        _mm256_storeu_ps(to + i, _mm256_blendv_ps(low, high, _mm256_castsi256_ps(_mm256_slli_epi32(within, 28))));
    }
    return i;
}

#define CARRY_VECTORS(...) (esoh_has_avx2() ? carry_avx2(__VA_ARGS__) : 0)
#define GATHER_VECTORS(...) (esoh_has_avx2() ? gather_avx2(__VA_ARGS__) : 0)

#elif defined(ESOH_NEON)

static inline size_t carry_neon(size_t count, uint32_t *parent) {
    const uint32x4_t zero = vdupq_n_u32(0);
    uint32x4_t latest = zero;
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        uint32x4_t most = vld1q_u32(parent + i);
        most = vmaxq_u32(most, vextq_u32(zero, most, 3));
        most = vmaxq_u32(most, vextq_u32(zero, most, 2));
        vst1q_u32(parent + i, vmaxq_u32(most, latest));
        latest = vmaxq_u32(latest, vdupq_lane_u32(vget_high_u32(most), 1));
    }
    return i;
}

#define CARRY_VECTORS(...) carry_neon(__VA_ARGS__)
#define GATHER_VECTORS(...) 0

#else
#define CARRY_VECTORS(...) 0
#define GATHER_VECTORS(...) 0
#endif

#endif
