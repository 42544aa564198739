#include "esoh_points.h"

#include <math.h>
#include <stdbool.h>

#define LEVELS 10
#define NEAR 9

static inline double get(esoh_column column, size_t k) {
    return column.at[(ptrdiff_t)k * column.stride];
}

/* hypot is slow, and decides only what its two bounds leave open. */
static inline bool within(double x, double y, double reach) {
    if (!(fabs(x) < reach)) return false;
    return fabs(x) + fabs(y) < 0.99 * reach || hypot(x, y) < reach;
}

esoh_run esoh_points_steady_run(esoh_column current_a, esoh_column ripple_a, esoh_column moved, size_t count,
                                double share) {
    const double first = get(moved, 0), step = (get(moved, count - 1) - first) / LEVELS;
    esoh_run best = {0, 0};
    double most = 0;
    size_t place = 0;
    for (int level = 1; level < LEVELS; level++) {
        while (place + 1 < count && get(moved, place) < level * step + first) place++;
        const double level_a = get(current_a, place), reach_a = share * level_a;
        for (size_t start = 0, stop; start < count; start = stop + 1) {
            for (stop = start; stop < count; stop++)
                if (!within(get(current_a, stop) - level_a, get(ripple_a, stop), reach_a)) break;
            if (stop > start && get(moved, stop - 1) - get(moved, start) > most) {
                most = get(moved, stop - 1) - get(moved, start);
                best = (esoh_run){start, stop};
            }
        }
    }
    return best;
}

double esoh_points_lagged(esoh_column clock, esoh_column target, size_t count, double lag, double *kept) {
    double value = 0, step = 0, share = 0;
    for (size_t k = 1; k < count; k++) {
        /* Most logs are evenly spaced, and then need one exponential. */
        if (get(clock, k) - get(clock, k - 1) != step) {
            step = get(clock, k) - get(clock, k - 1);
            share = -expm1(-step / lag);
        }
        value += share * (get(target, k) - value);
    }
    *kept = exp((get(clock, 0) - get(clock, count - 1)) / lag);
    return value;
}

double esoh_points_side(esoh_column charge, size_t count, double width, double side) {
    double held = side * width;
    for (size_t k = 1; k < count; k++) {
        held += get(charge, k) - get(charge, k - 1);
        held = held > width ? width : held < -width ? -width : held;
    }
    return held / width;
}

static inline double weight(esoh_column time_s, size_t k, size_t count) {
    return get(time_s, k + (k + 1 < count)) - get(time_s, k - (k > 0));
}

void esoh_points_moments(esoh_column time_s, esoh_column values, size_t count, double moments[3]) {
    /* From the first value, so that a small spread keeps its digits. */
    const double origin = get(values, 0), total = 2 * (get(time_s, count - 1) - get(time_s, 0));
    double mean = 0, second = 0, third = 0, fourth = 0;
    for (size_t k = 0; k < count; k++) mean += weight(time_s, k, count) * (get(values, k) - origin);
    mean /= total;
    for (size_t k = 0; k < count; k++) {
        const double apart = get(values, k) - origin - mean, square = weight(time_s, k, count) * apart * apart;
        second += square, third += square * apart, fourth += square * apart * apart;
    }
    moments[0] = second / total, moments[1] = third / total, moments[2] = fourth / total;
}

void esoh_points_rises(esoh_column values, size_t count, double first, double *out) {
    double sum = 0;
    out[0] = first;
    for (size_t k = 1; k < count; k++) {
        const double step = get(values, k) - get(values, k - 1);
        sum += step > 0 ? step : 0;
        out[k] = first + sum;
    }
}

/* Where voltage k stands, from 0 to 2. By charge and by voltage, so that plateaus and steep ends each get points. */
static double along(const double *rising_v, size_t count, size_t k) {
    return (double)k / (double)(count - 1) + (rising_v[k] - rising_v[0]) / (rising_v[count - 1] - rising_v[0]);
}

/* The share of the charge below a voltage within the range. The search goes on from `place`. */
static double share_below(const double *rising_v, size_t count, double volts, size_t *place) {
    size_t k = *place;
    while (k + 1 < count && rising_v[k + 1] <= volts) k++;
    *place = k;
    if (k + 1 == count) return 1;
    const double step_v = rising_v[k + 1] - rising_v[k];
    return ((double)k + (step_v > 0 ? (volts - rising_v[k]) / step_v : 0)) / (double)(count - 1);
}

void esoh_points_incremental(const double *rising_v, size_t count, double reach_v, size_t points, double *at_v,
                             double *share_a_v) {
    const double low_v = rising_v[0], high_v = rising_v[count - 1];
    size_t k = 0, places[NEAR] = {0};
    double from = 0, to = along(rising_v, count, 1);
    for (size_t point = 0; point < points; point++) {
        const double wanted = 2 * (double)point / (double)(points - 1);
        for (; k + 2 < count && to <= wanted; k++) from = to, to = along(rising_v, count, k + 2);
        at_v[point] = rising_v[k] + (rising_v[k + 1] - rising_v[k]) * ((wanted - from) / (to - from));

        double near_v[NEAR], mean_v = 0, cross = 0, square = 0;
        for (int n = 0; n < NEAR; n++) {
            const double volts = at_v[point] + reach_v * ((double)(n - NEAR / 2) / (NEAR / 2));
            near_v[n] = volts < low_v ? low_v : volts > high_v ? high_v : volts;
            mean_v += near_v[n];
        }
        mean_v /= NEAR;
        for (int n = 0; n < NEAR; n++) {
            const double apart_v = near_v[n] - mean_v;
            cross += apart_v * share_below(rising_v, count, near_v[n], &places[n]);
            square += apart_v * apart_v;
        }
        share_a_v[point] = cross / square;
    }
}
