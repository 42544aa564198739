/* Private: the running sums of esoh_signals_normalise, and its AVX2 path. */
#ifndef ESOH_SIGNALS_SUMS_H
#define ESOH_SIGNALS_SUMS_H

#include <math.h>

#include "esoh_signals.h"
#include "esoh_signals_vector.h"

#define LEAST_SQUARED (ESOH_LEAST_CORRELATION * ESOH_LEAST_CORRELATION)

/* Over a stretch of samples, each less the origin: small sums keep their digits. */
typedef struct {
    double x, y, xx, yy, xy;
} moments;

typedef struct {
    double origin_x, origin_y, least_xx, least_yy;
    double share; /* of one sample in a window: dividing each sum would set the pace */
} scaling;

#if defined(ESOH_AVX2)
/* Four samples' x, y, xx and yy, a vector a sample, and their xy. */
ESOH_INLINED_AVX2 __m256d four_terms(const scaling *scale, const double *current, const double *voltage,
                                     __m256d terms[4]) {
    const __m256d x = _mm256_loadu_pd(current) - scale->origin_x, y = _mm256_loadu_pd(voltage) - scale->origin_y;
    terms[0] = x, terms[1] = y, terms[2] = x * x, terms[3] = y * y;
    transpose(terms);
    return x * y;
}

/* Raises `most` to the largest square of a value less the origin, passing over NaN. Leaves the last `count` % 8. */
ESOH_FOR_AVX2 static void widen_by_eights(double *most, const double *values, size_t count, double origin) {
    __m256d low = _mm256_set1_pd(*most), high = low;
    for (; count >= 8; count -= 8, values += 8) {
        const __m256d a = _mm256_loadu_pd(values) - origin, b = _mm256_loadu_pd(values + 4) - origin;
        low = _mm256_max_pd(a * a, low), high = _mm256_max_pd(b * b, high);
    }
    low = _mm256_max_pd(low, high);
    for (int n = 0; n < 4; n++) *most = low[n] > *most ? low[n] : *most;
}

/* Four windows at a time, with the portable path's operations in its order, until a break comes into one.
 * The first window holds none. Returns how many it did, of at most `count`. */
ESOH_FOR_AVX2 static size_t normalise_fours(moments *ahead, moments *behind, const scaling *shared,
                                            const double *current, const double *voltage, size_t window, size_t count,
                                            float *x, float *y) {
    const scaling scale = *shared;
    const __m256d missing = _mm256_set1_pd((double)NAN);
    __m256d front = {ahead->x, ahead->y, ahead->xx, ahead->yy}, back = {behind->x, behind->y, behind->xx, behind->yy};
    double front_xy = ahead->xy, back_xy = behind->xy;
    size_t k = 0;
    for (; count - k >= 4; k += 4) {
        const size_t last = k + window - 1, middle = k + window / 2;
        const __m256d newest = _mm256_loadu_pd(current + last);
        if (_mm256_movemask_pd(_mm256_cmp_pd(newest, newest, _CMP_UNORD_Q))) break;
        __m256d entering[4], leaving[4], sums[4];
        const __m256d entering_xy = four_terms(&scale, current + last, voltage + last, entering);
        const __m256d leaving_xy = four_terms(&scale, current + k, voltage + k, leaving);
        double sums_xy[4];
        for (int n = 0; n < 4; n++) {
            front += entering[n], front_xy += entering_xy[n];
            sums[n] = front - back, sums_xy[n] = front_xy - back_xy;
            back += leaving[n], back_xy += leaving_xy[n];
        }
        transpose(sums);
        const __m256d mean_x = sums[0] * scale.share, mean_y = sums[1] * scale.share;
        const __m256d xx = sums[2] * scale.share - mean_x * mean_x, yy = sums[3] * scale.share - mean_y * mean_y;
        const __m256d xy = (__m256d){sums_xy[0], sums_xy[1], sums_xy[2], sums_xy[3]} * scale.share - mean_x * mean_y;
        const __m256d usable =
            (__m256d)((xx > scale.least_xx) & (yy > scale.least_yy) & (xy * xy >= LEAST_SQUARED * xx * yy));
        const __m256d new_x = (_mm256_loadu_pd(current + middle) - scale.origin_x - mean_x) / _mm256_sqrt_pd(xx);
        const __m256d new_y = (_mm256_loadu_pd(voltage + middle) - scale.origin_y - mean_y) / _mm256_sqrt_pd(yy);
        _mm_storeu_ps(x + k, _mm256_cvtpd_ps(_mm256_blendv_pd(missing, new_x, usable)));
        _mm_storeu_ps(y + k, _mm256_cvtpd_ps(_mm256_blendv_pd(missing, new_y, usable)));
    }
    *ahead = (moments){front[0], front[1], front[2], front[3], front_xy};
    *behind = (moments){back[0], back[1], back[2], back[3], back_xy};
    return k;
}
#endif

#endif
