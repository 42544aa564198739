/* Private: aids to vectorising that esoh_signals.c and esoh_wavelets.c share. */
#ifndef ESOH_SIGNALS_VECTOR_H
#define ESOH_SIGNALS_VECTOR_H

#include <stdint.h>
#include <string.h>

#include "esoh_vector.h"

/* A test on the bits vectorises, and isnan() does not. */
ESOH_INLINED float known_or_zero(const float *place) {
    uint32_t bits;
    float value;
    memcpy(&bits, place, sizeof bits);
    bits &= 0u - ((bits & 0x7fffffff) <= 0x7f800000);
    memcpy(&value, &bits, sizeof value);
    return value;
}

#if defined(ESOH_AVX2)
ESOH_INLINED_AVX2 void transpose(__m256d v[4]) {
    const __m256d a = _mm256_unpacklo_pd(v[0], v[1]), b = _mm256_unpackhi_pd(v[0], v[1]);
    const __m256d c = _mm256_unpacklo_pd(v[2], v[3]), d = _mm256_unpackhi_pd(v[2], v[3]);
    v[0] = _mm256_permute2f128_pd(a, c, 0x20), v[1] = _mm256_permute2f128_pd(b, d, 0x20);
    v[2] = _mm256_permute2f128_pd(a, c, 0x31), v[3] = _mm256_permute2f128_pd(b, d, 0x31);
}
#endif

#endif
