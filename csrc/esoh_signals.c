#include "esoh_signals.h"

#include <math.h>
#include <string.h>

#include "esoh_sample.h"
#include "esoh_signals_sums.h"

#define SLOT_START 0.47 /* not a half, on which a regular clock could sit and flicker between two slots */
#define ROUNDING 1e-10  /* a variance below this share of the largest square is no variance */

enum { READ_AHEAD = 64 };   /* rows; the first pass over a log waits on memory */
enum { LAGS = 128 };        /* that are correlated at a time */
enum { SINGLE_SUMS = 512 }; /* products that a float adds up well */

double esoh_signals_step_back(const double *rows, size_t stride, size_t count, double latest_s) {
    double back_s = 0;
    for (size_t k = 0; k < count; k++, rows += stride) {
#if defined(__GNUC__)
        if (count - k > READ_AHEAD) __builtin_prefetch(rows + READ_AHEAD * stride);
#endif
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
#if defined(ESOH_AVX2)
    if (esoh_has_avx2()) {
        widen_by_eights(&most_xx, current + k, count - k, origin_x);
        widen_by_eights(&most_yy, voltage + k, count - k, origin_y);
        k = count - (count - k) % 8;
    }
#endif
    for (; k < count; k++) {
        const double x = current[k] - origin_x, y = voltage[k] - origin_y;
        most_xx = x * x > most_xx ? x * x : most_xx;
        most_yy = y * y > most_yy ? y * y : most_yy;
    }
    return (scaling){origin_x, origin_y, ROUNDING * most_xx, ROUNDING * most_yy, 1 / (double)window};
}

static void standardise(const moments *ahead, const moments *behind, const scaling *scale, double current,
                        double voltage, float *x, float *y) {
    const double mean_x = (ahead->x - behind->x) * scale->share, mean_y = (ahead->y - behind->y) * scale->share;
    const double xx = (ahead->xx - behind->xx) * scale->share - mean_x * mean_x;
    const double yy = (ahead->yy - behind->yy) * scale->share - mean_y * mean_y;
    const double xy = (ahead->xy - behind->xy) * scale->share - mean_x * mean_y;
    const int usable = xx > scale->least_xx && yy > scale->least_yy && xy * xy >= LEAST_SQUARED * xx * yy;
    *x = usable ? (float)((current - scale->origin_x - mean_x) / sqrt(xx)) : NAN;
    *y = usable ? (float)((voltage - scale->origin_y - mean_y) / sqrt(yy)) : NAN;
}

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
    for (size_t k = 0; k < outputs; k++) {
#if defined(ESOH_AVX2)
        if (k >= unbroken_from && esoh_has_avx2()) {
            k += normalise_fours(&ahead, &behind, &scale, current + k, voltage + k, window, outputs - k, x + k, y + k);
            if (k == outputs) break;
        }
#endif
        const size_t last = k + window - 1, middle = k + window / 2;
        if (isnan(current[last])) unbroken_from = last + 1;
        add_sample(&ahead, &scale, current[last], voltage[last]);
        if (k < unbroken_from) x[k] = y[k] = NAN;
        else standardise(&ahead, &behind, &scale, current[middle], voltage[middle], x + k, y + k);
        add_sample(&behind, &scale, current[k], voltage[k]);
    }
}

/* Values beyond the end, like NaN, become zero. */
static void copy_known(float *restrict copy, size_t size, const float *restrict values, size_t count) {
    if (count > size) count = size;
    for (size_t k = 0; k < count; k++) copy[k] = known_or_zero(values + k);
    memset(copy + count, 0, (size - count) * sizeof *copy);
}

/* Each lag has its own sum, so every path adds in the same order. The compiler vectorises across the lags.
 * Four products a turn save stores, and keep it from exchanging the loops, which is ten times slower. */
ESOH_INLINED void add_products(const float *restrict early, const float *restrict late, size_t lags,
                               float *restrict part) {
    for (size_t k = 0; k < SINGLE_SUMS; k += 4, late += 4) {
        const float a = early[k], b = early[k + 1], c = early[k + 2], d = early[k + 3];
        for (size_t n = 0; n < lags; n++)
            part[n] = part[n] + a * late[n] + b * late[n + 1] + c * late[n + 2] + d * late[n + 3];
    }
}

#if defined(ESOH_AVX2)
ESOH_FOR_AVX2 static void add_products_avx2(const float *early, const float *late, size_t lags, float *part) {
    add_products(early, late, lags, part);
}
#endif

void esoh_signals_correlate(const float *values, size_t count, size_t lags, double *sums) {
    for (size_t lag = 0; lag < lags; lag++) sums[lag] = 0;
    for (size_t done = 0; done < count; done += SINGLE_SUMS) {
        float early[SINGLE_SUMS], late[SINGLE_SUMS + LAGS];
        copy_known(early, SINGLE_SUMS, values + done, count - done);
        for (size_t first = 0; first < lags && first < count - done; first += LAGS) {
            const size_t width = lags - first < LAGS ? lags - first : LAGS;
            float part[LAGS] = {0};
            copy_known(late, SINGLE_SUMS + LAGS, values + done + first, count - done - first);
#if defined(ESOH_AVX2)
            if (esoh_has_avx2()) add_products_avx2(early, late, width, part);
            else
#endif
                add_products(early, late, width, part);
            for (size_t lag = 0; lag < width; lag++) sums[first + lag] += (double)part[lag];
        }
    }
}
