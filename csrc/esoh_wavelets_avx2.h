/* Private: the parts of esoh_wavelets.c that the compiler vectorises badly, for AVX2. The operations are the same. */
#ifndef ESOH_WAVELETS_AVX2_H
#define ESOH_WAVELETS_AVX2_H

#include <stdbool.h>

#include "esoh_wavelets_fft.h"

typedef struct {
    __m256d re, im;
} numbers;

ESOH_INLINED_AVX2 numbers load(const double *re, size_t apart) {
    return (numbers){_mm256_loadu_pd(re), _mm256_loadu_pd(re + apart)};
}

ESOH_INLINED_AVX2 numbers multiply(numbers one, numbers other) {
    return (numbers){one.re * other.re - one.im * other.im, one.re * other.im + one.im * other.re};
}

ESOH_INLINED_AVX2 void transform_fours(numbers a, numbers b, numbers c, numbers d, __m256d re[4], __m256d im[4]) {
    const numbers even = {a.re + c.re, a.im + c.im}, odd = {b.re + d.re, b.im + d.im};
    const numbers near = {a.re - c.re, a.im - c.im}, far = {b.re - d.re, b.im - d.im};
    re[0] = even.re + odd.re, re[1] = near.re + far.im, re[2] = even.re - odd.re, re[3] = near.re - far.im;
    im[0] = even.im + odd.im, im[1] = near.im - far.re, im[2] = even.im - odd.im, im[3] = near.im + far.re;
}

/* Sixteen numbers stay in registers through both stages. */
ESOH_FOR_AVX2 static void begin_inverse_avx2(const double *twiddles, const double *one, const double *other,
                                             double *signal, size_t length, size_t size) {
    numbers back[3];
    for (size_t n = 0; n < 3; n++) back[n] = load(twiddles + 8 * n, 4), back[n].im = -back[n].im;
    for (size_t k = 0; k < length; k += 16) {
        const size_t at = k / (4 * TILE) * 8 * TILE + k / 4 % TILE;
        numbers q[4];
        __m256d re[4], im[4];
        for (size_t n = 0; n < 4; n++)
            q[n] = multiply(load(one + at + n * TILE, 4 * TILE), load(other + at + n * TILE, 4 * TILE));
        transform_fours(q[0], q[3], q[2], q[1], re, im);
        transpose(re), transpose(im);
        for (size_t n = 1; n < 4; n++) q[n] = multiply((numbers){re[n], im[n]}, back[n - 1]);
        transform_fours((numbers){re[0], im[0]}, q[3], q[2], q[1], re, im);
        for (size_t n = 0; n < 4; n++)
            _mm256_storeu_pd(signal + k + 4 * n, re[n]), _mm256_storeu_pd(signal + size + k + 4 * n, im[n]);
    }
}

/* A bit for each of four times. */
ESOH_INLINED_AVX2 int reaches(const double *row, double threshold, bool paired, size_t count) {
    const __m256d re = _mm256_loadu_pd(row);
    if (!paired) return _mm256_movemask_pd((__m256d)(_mm256_andnot_pd(_mm256_set1_pd(-0.0), re) >= threshold));
    const __m256d im = _mm256_loadu_pd(row + count);
    return _mm256_movemask_pd((__m256d)(re * re + im * im >= threshold * threshold));
}

/* Selects among all but the last `count` % 4 points, and returns how many it kept. */
ESOH_FOR_AVX2 static size_t select_fours(const double *coefficients, const double *thresholds, size_t scales,
                                         bool paired, const float *x, const float *y, size_t count, float *kept_x,
                                         float *kept_y) {
    /* For each set of bits, the places of those that are set. */
    static const int places[16][4] = {{0}, {0},    {1},    {0, 1},    {2},    {0, 2},    {1, 2},    {0, 1, 2},
                                      {3}, {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3}};
    const size_t apart = paired ? 2 * count : count;
    size_t kept = 0;
    for (size_t k = 0; count - k >= 4; k += 4) {
        const __m128 four_y = _mm_loadu_ps(y + k);
        int keep = _mm_movemask_ps(_mm_cmpunord_ps(four_y, four_y));
        for (size_t scale = 0; scale < scales; scale++)
            keep |= reaches(coefficients + scale * apart + k, thresholds[scale], paired, count);
        const __m128i order = _mm_loadu_si128((const __m128i *)(const void *)places[keep]);
        _mm_storeu_ps(kept_x + kept, _mm_permutevar_ps(_mm_loadu_ps(x + k), order));
        _mm_storeu_ps(kept_y + kept, _mm_permutevar_ps(four_y, order));
        kept += (size_t)__builtin_popcount((unsigned)keep);
    }
    return kept;
}

#endif
