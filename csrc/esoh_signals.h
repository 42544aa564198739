/* The first steps of symbolic filtering: current and voltage are put on an even clock, and normalised.
 * All memory is caller-owned. Arithmetic is in double precision, and NaN marks a break in a signal. */
#ifndef ESOH_SIGNALS_H
#define ESOH_SIGNALS_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ESOH_LONGEST_HOLD 10       /* intervals; a longer silence is a gap */
#define ESOH_LEAST_CORRELATION 0.5 /* of current and voltage, in a window that is used */

typedef struct {
    double start_s, interval_s;
    double slot; /* the last that was filled; start it at -1 */
} esoh_clock;

/* The largest step back in time from `latest_s` through `count` rows, or 0. It is NaN if a time, current or voltage
 * is not finite. Rows are as in esoh_sample.h, `stride` values apart. */
double esoh_signals_step_back(const double *rows, size_t stride, size_t count, double latest_s);

/* Repeat or drop rows to fill the clock's slots; a gap becomes one NaN. Rows must be finite. It stops early when
 * fewer than ESOH_LONGEST_HOLD of the outputs' `room` entries are left. Returns the rows taken, and sets `written`.
 * Any split of the rows into calls gives the same result. */
size_t esoh_clock_push(esoh_clock *clock, const double *rows, size_t stride, size_t count, double *current,
                       double *voltage, size_t room, size_t *written);

/* For each of the `count` - `window` + 1 whole windows, write the middle sample less the window's mean, over its
 * standard deviation. It is NaN where the window holds a break, has no variance or too little correlation.
 * 1 <= `window` <= `count`. Sums run over the whole call, so keep calls to some 10,000s of samples. */
void esoh_signals_normalise(const double *current, const double *voltage, size_t count, size_t window, float *x,
                            float *y);

/* For each lag from 0 to `lags` - 1, write the sum of the products of values that far apart. NaN counts as zero.
 * Products are in single precision, so a sum is good to about 1e-6 of the first. Takes 6 kB of stack. */
void esoh_signals_correlate(const float *values, size_t count, size_t lags, double *sums);

#ifdef __cplusplus
}
#endif

#endif
