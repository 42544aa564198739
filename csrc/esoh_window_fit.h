/* Growing-window line fit: cuts a series into segments, each of which a straight line fits well.
 * A point joins the open segment unless the mean squared error of the segment's least-squares line would then
 * exceed the threshold, in which case it starts the next segment. The first two points always join. */
#ifndef ESOH_WINDOW_FIT_H
#define ESOH_WINDOW_FIT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A derived threshold is ESOH_WINDOW_FIT_MARGIN times the variance of the noise, as the second differences of the
 * first ESOH_WINDOW_FIT_LEARNING points show it. Those points are never cut apart. */
enum { ESOH_WINDOW_FIT_LEARNING = 32, ESOH_WINDOW_FIT_MARGIN = 4 };

/* Positions count every value pushed, from 0. */
typedef struct {
    uint64_t start;  /* position of its first point */
    uint64_t points; /* finite values in it */
    double level;    /* of the line at `start` */
    double slope;    /* for each position */
    double error;    /* mean squared */
} esoh_segment;

/* x is the position less `start`, and r the value less the base line. The base line is moved onto the fit each
 * time that the segment has grown fourfold, so the sums stay small and long segments keep their digits. */
typedef struct {
    double threshold; /* infinite while it is being derived */
    uint64_t position, start;
    double base_level, base_slope, rebase_at;
    double n, x, xx, r, xr, rr; /* sums over the open segment */
    uint32_t to_learn;
    double last, last_step, roughness;
} esoh_window_fit;

/* `threshold` is a mean squared error, 0 or more; NaN asks for a derived one. `fit` is caller-owned and holds no
 * pointers, so it may be copied. Nothing is allocated. */
void esoh_window_fit_init(esoh_window_fit *fit, double threshold);

/* Add one point in O(1). Returns true when it starts a new segment, in which case `closed` receives the finished
 * one. A value that is not finite takes up a position and is otherwise ignored. Magnitudes are at most 1e100. */
bool esoh_window_fit_push(esoh_window_fit *fit, double value, esoh_segment *closed);

/* The same for `count` values. Returns how many segments they finish; `closed` has room for (count + 1) / 2. */
size_t esoh_window_fit_push_all(esoh_window_fit *fit, const double *values, size_t count, esoh_segment *closed);

/* Describe the open segment. Returns false if there has been no point yet. */
bool esoh_window_fit_open(const esoh_window_fit *fit, esoh_segment *open);

#ifdef __cplusplus
}
#endif

#endif
