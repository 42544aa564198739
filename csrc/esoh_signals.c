#include "esoh_signals.h"

#include <math.h>

#include "esoh_sample.h"
#include "esoh_vector.h"

#define SLOT_START 0.47 /* not a half, on which a regular clock could sit and flicker between two slots */
#define ROUNDING 1e-10  /* a variance below this share of the largest square is no variance */

enum { CHUNK = 16 }; /* short, so that one chunk's divisions overlap the next one's sums */

double esoh_signals_step_back(const double *rows, size_t stride, size_t count, double latest_s) {
    double back_s = 0;
    for (size_t k = 0; k < count; k++, rows += stride) {
        const double time_s = rows[ESOH_TIME], step_s = latest_s - time_s;
        if (isnan(0 * time_s + 0 * rows[ESOH_CURRENT] + 0 * rows[ESOH_VOLTAGE])) return (double)NAN;
        back_s = step_s > back_s ? step_s : back_s;
        latest_s = time_s;
    }
    return back_s;
}

size_t esoh_clock_push(esoh_clock *clock, const double *rows, size_t stride, size_t count, double *current,
                       double *voltage, size_t room, size_t *written) {
    const double start_s = clock->start_s, interval_s = clock->interval_s;
    double slot = clock->slot;
    size_t taken = 0, filled = 0;
    for (; taken < count && room - filled >= ESOH_LONGEST_HOLD; taken++, rows += stride) {
        const double place = (rows[ESOH_TIME] - start_s) / interval_s + SLOT_START;
        if (place >= slot + 1 && place < slot + 2) { /* the usual case needs no floor() */
            slot += 1;
        } else {
            const double reached = floor(place), repeats = reached - slot;
            if (!(repeats >= 1)) continue;
            slot = reached;
            if (repeats > ESOH_LONGEST_HOLD) {
                current[filled] = voltage[filled] = (double)NAN;
                filled++;
            } else {
                for (int k = 1; k < (int)repeats; k++, filled++)
                    current[filled] = rows[ESOH_CURRENT], voltage[filled] = rows[ESOH_VOLTAGE];
            }
        }
        current[filled] = rows[ESOH_CURRENT], voltage[filled] = rows[ESOH_VOLTAGE];
        filled++;
    }
    clock->slot = slot;
    *written = filled;
    return taken;
}

/* Over a stretch of samples, each less the origin: small sums keep their digits. */
typedef struct {
    double x, y, xx, yy, xy;
} moments;

typedef struct {
    double origin_x, origin_y, least_xx, least_yy, window;
} scaling;

static inline void add_sample(moments *sums, const scaling *scale, double current, double voltage) {
    if (isnan(current)) return;
    const double x = current - scale->origin_x, y = voltage - scale->origin_y;
    sums->x += x, sums->y += y, sums->xx += x * x, sums->yy += y * y, sums->xy += x * y;
}

static scaling scaling_for(const double *current, const double *voltage, size_t count, size_t window) {
    size_t k = 0;
    while (k < count - 1 && isnan(current[k])) k++;
    const double origin_x = current[k], origin_y = voltage[k];
    double most_xx = 0, most_yy = 0;
    for (; k < count; k++) {
        const double x = current[k] - origin_x, y = voltage[k] - origin_y;
        most_xx = x * x > most_xx ? x * x : most_xx;
        most_yy = y * y > most_yy ? y * y : most_yy;
    }
    return (scaling){origin_x, origin_y, ROUNDING * most_xx, ROUNDING * most_yy, (double)window};
}

/* The sums of a chunk's windows. `x` is NaN in one that holds a break. */
typedef struct {
    double x[CHUNK], y[CHUNK], xx[CHUNK], yy[CHUNK], xy[CHUNK];
} windows;

static void standardise(const windows *sums, const scaling *scale, const double *current, const double *voltage,
                        size_t count, float *x, float *y) {
    for (size_t k = 0; k < count; k++) {
        const double mean_x = sums->x[k] / scale->window, mean_y = sums->y[k] / scale->window;
        const double xx = sums->xx[k] / scale->window - mean_x * mean_x;
        const double yy = sums->yy[k] / scale->window - mean_y * mean_y;
        const double xy = sums->xy[k] / scale->window - mean_x * mean_y;
        const int usable = xx > scale->least_xx && yy > scale->least_yy &&
                           xy * xy >= ESOH_LEAST_CORRELATION * ESOH_LEAST_CORRELATION * xx * yy;
        x[k] = usable ? (float)((current[k] - scale->origin_x - mean_x) / sqrt(xx)) : NAN;
        y[k] = usable ? (float)((voltage[k] - scale->origin_y - mean_y) / sqrt(yy)) : NAN;
    }
}

#if defined(ESOH_AVX2)
/* The same operations on a whole chunk. NEON has no such path: 32-bit ARM has no vectors of doubles. */
ESOH_FOR_AVX2 static void standardise_avx2(const windows *sums, const scaling *scale, const double *current,
                                           const double *voltage, float *x, float *y) {
    const __m256d window = _mm256_set1_pd(scale->window), missing = _mm256_set1_pd((double)NAN);
    for (size_t k = 0; k < CHUNK; k += 4) {
        const __m256d mean_x = _mm256_loadu_pd(sums->x + k) / window, mean_y = _mm256_loadu_pd(sums->y + k) / window;
        const __m256d xx = _mm256_loadu_pd(sums->xx + k) / window - mean_x * mean_x;
        const __m256d yy = _mm256_loadu_pd(sums->yy + k) / window - mean_y * mean_y;
        const __m256d xy = _mm256_loadu_pd(sums->xy + k) / window - mean_x * mean_y;
        const __m256d varies = _mm256_and_pd(_mm256_cmp_pd(xx, _mm256_set1_pd(scale->least_xx), _CMP_GT_OQ),
                                             _mm256_cmp_pd(yy, _mm256_set1_pd(scale->least_yy), _CMP_GT_OQ));
        const __m256d usable = _mm256_and_pd(
            varies, _mm256_cmp_pd(xy * xy, ESOH_LEAST_CORRELATION * ESOH_LEAST_CORRELATION * xx * yy, _CMP_GE_OQ));
        const __m256d new_x = (_mm256_loadu_pd(current + k) - scale->origin_x - mean_x) / _mm256_sqrt_pd(xx);
        const __m256d new_y = (_mm256_loadu_pd(voltage + k) - scale->origin_y - mean_y) / _mm256_sqrt_pd(yy);
        _mm_storeu_ps(x + k, _mm256_cvtpd_ps(_mm256_blendv_pd(missing, new_x, usable)));
        _mm_storeu_ps(y + k, _mm256_cvtpd_ps(_mm256_blendv_pd(missing, new_y, usable)));
    }
}
#endif

void esoh_signals_normalise(const double *current, const double *voltage, size_t count, size_t window, float *x,
                            float *y) {
    const scaling scale = scaling_for(current, voltage, count, window);
    const size_t outputs = count - window + 1;
    /* A window's sums are the difference of two running sums that round alike, so no error builds up in them. */
    moments ahead = {0, 0, 0, 0, 0}, behind = ahead;
    size_t unbroken_from = 0;
    for (size_t k = 0; k < window - 1; k++) {
        if (isnan(current[k])) unbroken_from = k + 1;
        add_sample(&ahead, &scale, current[k], voltage[k]);
    }
    for (size_t done = 0; done < outputs; done += CHUNK) {
        const size_t size = outputs - done < CHUNK ? outputs - done : CHUNK, middle = done + window / 2;
        windows sums;
        for (size_t k = 0; k < size; k++) {
            const size_t first = done + k, last = first + window - 1;
            if (isnan(current[last])) unbroken_from = last + 1;
            add_sample(&ahead, &scale, current[last], voltage[last]);
            sums.x[k] = first < unbroken_from ? (double)NAN : ahead.x - behind.x;
            sums.y[k] = ahead.y - behind.y;
            sums.xx[k] = ahead.xx - behind.xx;
            sums.yy[k] = ahead.yy - behind.yy;
            sums.xy[k] = ahead.xy - behind.xy;
            add_sample(&behind, &scale, current[first], voltage[first]);
        }
#if defined(ESOH_AVX2)
        if (size == CHUNK && esoh_has_avx2()) {
            standardise_avx2(&sums, &scale, current + middle, voltage + middle, x + done, y + done);
            continue;
        }
#endif
        standardise(&sums, &scale, current + middle, voltage + middle, size, x + done, y + done);
    }
}
