/* Sums and searches over the points of one phase. A Python gateway makes them for every phase, where numpy would
 * spend longer on its calls than on the points. All arrays are caller-owned, and have `count` >= 1 entries. */
#ifndef ESOH_POINTS_H
#define ESOH_POINTS_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A column of a table: entry k is at[k * stride]. */
typedef struct {
    const double *at;
    ptrdiff_t stride;
} esoh_column;

typedef struct {
    size_t start, stop;
} esoh_run;

/* The run of points near one current that moves the most charge, or an empty one. Currents are positive and `moved`
 * never falls. The levels tried are those at each tenth of the charge. A point is near a level if its distance and
 * its ripple, in quadrature, are under `share` of it. */
esoh_run esoh_points_steady_run(esoh_column current_a, esoh_column ripple_a, esoh_column moved, size_t count,
                                double share);

/* What is left at the last point of a quantity that follows `target` with a first-order lag of `lag` on `clock`.
 * Each point's target holds since the point before. Returns the value reached from 0; `kept` receives the share that
 * remains of any value at the first point. */
double esoh_points_lagged(esoh_column clock, esoh_column target, size_t count, double lag, double *kept);

/* The side of a hysteresis loop at the last point, from `side` at the first. It moves by 1 for each `width` > 0 of
 * charge and stops at -1 and 1, so charge that goes in and comes out again leaves no trace. */
double esoh_points_side(esoh_column charge, size_t count, double width, double side);

/* The second, third and fourth central moments of `values` over time, by the trapezoid rule. Time must pass. */
void esoh_points_moments(esoh_column time_s, esoh_column values, size_t count, double moments[3]);

/* Write `first` plus the sum of the rises in `values` up to each point. */
void esoh_points_rises(esoh_column values, size_t count, double first, double *out);

/* Incremental capacity, from `count` >= 2 voltages that are evenly spaced in charge, sorted, and not all equal.
 * Writes `points` >= 2 voltages, spread by both charge and voltage, and at each the share of the charge a volt:
 * the least-squares slope through nine places within `reach_v`. */
void esoh_points_incremental(const double *rising_v, size_t count, double reach_v, size_t points, double *at_v,
                             double *share_a_v);

#ifdef __cplusplus
}
#endif

#endif
