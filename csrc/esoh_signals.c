#include "esoh_signals.h"

#include <math.h>

#include "esoh_sample.h"
#include "esoh_signals_sums.h"

#define SLOT_START 0.47 /* not a half, on which a regular clock could sit and flicker between two slots */
#define ROUNDING 1e-10  /* a variance below this share of the largest square is no variance */

enum { READ_AHEAD = 64 }; /* rows; the first pass over a log waits on memory */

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
    for (; k < count; k++) {
        const double x = current[k] - origin_x, y = voltage[k] - origin_y;
        most_xx = x * x > most_xx ? x * x : most_xx;
        most_yy = y * y > most_yy ? y * y : most_yy;
    }
    return (scaling){origin_x, origin_y, ROUNDING * most_xx, ROUNDING * most_yy, (double)window};
}

static void standardise(const moments *ahead, const moments *behind, const scaling *scale, double current,
                        double voltage, float *x, float *y) {
    const double mean_x = (ahead->x - behind->x) / scale->window, mean_y = (ahead->y - behind->y) / scale->window;
    const double xx = (ahead->xx - behind->xx) / scale->window - mean_x * mean_x;
    const double yy = (ahead->yy - behind->yy) / scale->window - mean_y * mean_y;
    const double xy = (ahead->xy - behind->xy) / scale->window - mean_x * mean_y;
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
