/* Private: esoh_symbols_assign for AVX2. It does the portable path's operations, on eight points at a time. */
#ifndef ESOH_SYMBOLS_AVX2_H
#define ESOH_SYMBOLS_AVX2_H

#include <float.h>

#include "esoh_symbols.h"
#include "esoh_vector.h"

enum { READ_AHEAD = 512 }; /* points; input that is not in the cache would set the pace */

/* -1 where it is so. */
ESOH_INLINED_AVX2 __m256i is_above(__m256 values, __m256 edges) {
    return _mm256_castps_si256(_mm256_cmp_ps(values, edges, _CMP_GT_OQ));
}

/* `inner` has a row a cut and a column a slice, so that a permutation fetches each point's own edge. */
ESOH_INLINED_AVX2 __m256i eight_symbols(esoh_order order, size_t alphabet, const float *outer, const float *inner,
                                        __m256 x, __m256 y) {
    const __m256 sign = _mm256_set1_ps(-0.0f), x_size = _mm256_andnot_ps(sign, x), y_size = _mm256_andnot_ps(sign, y);
    if (order >= ESOH_MAGNITUDE_FIRST) {
        const __m256 sum = _mm256_add_ps(_mm256_add_ps(x_size, y_size), _mm256_set1_ps(FLT_MIN));
        const __m256 turn = _mm256_sub_ps(_mm256_set1_ps(1), _mm256_div_ps(x, sum));
        x = _mm256_add_ps(_mm256_mul_ps(x, x), _mm256_mul_ps(y, y));
        y = _mm256_or_ps(_mm256_andnot_ps(sign, turn), _mm256_and_ps(sign, y));
    }
    const int swapped = order == ESOH_Y_FIRST || order == ESOH_PHASE_FIRST;
    const __m256 first = swapped ? y : x, second = swapped ? x : y;

    __m256i slice = _mm256_setzero_si256();
    for (size_t cut = 0; cut < alphabet - 1; cut++)
        slice = _mm256_sub_epi32(slice, is_above(first, _mm256_set1_ps(outer[cut])));
    __m256i symbol = _mm256_mullo_epi16(slice, _mm256_set1_epi32((int)alphabet));
    const __m256 past_eight = _mm256_castsi256_ps(_mm256_slli_epi32(slice, 28));
    for (size_t cut = 0; cut < alphabet - 1; cut++, inner += 16) {
        __m256 edge = _mm256_permutevar8x32_ps(_mm256_loadu_ps(inner), slice);
        if (alphabet > 8)
            edge = _mm256_blendv_ps(edge, _mm256_permutevar8x32_ps(_mm256_loadu_ps(inner + 8), slice), past_eight);
        symbol = _mm256_sub_epi32(symbol, is_above(second, edge));
    }
    /* As integers, the sizes of infinity and NaN are above those of all finite values. */
    const __m256i largest = _mm256_max_epi32(_mm256_castps_si256(x_size), _mm256_castps_si256(y_size));
    const __m256i gap = _mm256_cmpgt_epi32(largest, _mm256_castps_si256(_mm256_set1_ps(FLT_MAX)));
    return _mm256_or_si256(symbol, _mm256_srli_epi32(gap, 24));
}

ESOH_INLINED_AVX2 size_t assign_sixteens(const esoh_partition *partition, size_t alphabet, const float *x,
                                         const float *y, size_t count, uint8_t *restrict symbols) {
    const esoh_order order = partition->order;
    const float *outer = partition->edges;
    float inner[(ESOH_MOST_ALPHABET - 1) * 16];
    for (size_t cut = 0; cut < alphabet - 1; cut++)
        for (size_t slice = 0; slice < 16; slice++)
            inner[cut * 16 + slice] = slice < alphabet ? outer[(slice + 1) * (alphabet - 1) + cut] : 0;
    size_t k = 0;
    for (; count - k >= 16; k += 16) {
        if (count - k > READ_AHEAD) __builtin_prefetch(x + k + READ_AHEAD), __builtin_prefetch(y + k + READ_AHEAD);
        const __m256i low =
            eight_symbols(order, alphabet, outer, inner, _mm256_loadu_ps(x + k), _mm256_loadu_ps(y + k));
        const __m256i high =
            eight_symbols(order, alphabet, outer, inner, _mm256_loadu_ps(x + k + 8), _mm256_loadu_ps(y + k + 8));
        const __m256i words = _mm256_permute4x64_epi64(_mm256_packus_epi32(low, high), 0xd8);
        const __m128i bytes = _mm_packus_epi16(_mm256_castsi256_si128(words), _mm256_extracti128_si256(words, 1));
        _mm_storeu_si128((__m128i *)(void *)(symbols + k), bytes);
    }
    return k;
}

/* Returns how many points it did. It leaves fewer than 16. */
ESOH_FOR_AVX2 static size_t assign_vectors(const esoh_partition *partition, const float *x, const float *y,
                                           size_t count, uint8_t *symbols) {
    /* The default alphabet gets its own copy, with the loops unrolled. */
    if (partition->alphabet == 4) return assign_sixteens(partition, 4, x, y, count, symbols);
    return assign_sixteens(partition, partition->alphabet, x, y, count, symbols);
}

#endif
