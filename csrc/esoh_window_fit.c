#include "esoh_window_fit.h"

#include <math.h>

#include "esoh_window_fit_vector.h"

#define REBASE_GROWTH 4.0
/* The variance of Gaussian noise over the square of its mean absolute second difference: pi / 12. */
#define VARIANCE_A_ROUGHNESS 0.2617993877991494
/* Of the value: with no noise to learn from, rounding must not pass for a bend. */
#define LEAST_NOISE 1e-12

void esoh_window_fit_init(esoh_window_fit *fit, double threshold)
{
    *fit = (esoh_window_fit){.threshold = threshold};
    if (isnan(threshold)) {
        fit->threshold = HUGE_VAL;
        fit->to_learn = ESOH_WINDOW_FIT_LEARNING;
    }
}

static inline esoh_segment describe(const esoh_window_fit *fit)
{
    const double share = 1 / fit->n;
    const double spread = fit->xx - fit->x * fit->x * share, cross = fit->xr - fit->x * fit->r * share;
    const double slope = spread > 0 ? cross / spread : 0;
    const double squares = fit->rr - fit->r * fit->r * share - slope * cross;
    return (esoh_segment){
        .start = fit->start,
        .points = (uint64_t)fit->n,
        .level = fit->base_level + (fit->r - slope * fit->x) * share,
        .slope = fit->base_slope + slope,
        .error = squares > 0 && fit->n > 2 ? squares * share : 0,
    };
}

static inline void begin(esoh_window_fit *fit, uint64_t position, double value)
{
    fit->start = position;
    fit->base_level = value;
    fit->rebase_at = 2;
    fit->n = 1;
    fit->base_slope = fit->x = fit->xx = fit->r = fit->xr = fit->rr = 0;
}

static inline void rebase(esoh_window_fit *fit)
{
    const esoh_segment line = describe(fit);
    fit->base_level = line.level;
    fit->base_slope = line.slope;
    fit->r = fit->xr = 0;
    fit->rr = line.error * fit->n;
    fit->rebase_at *= REBASE_GROWTH;
}

static inline bool step(esoh_window_fit *fit, double value, esoh_segment *closed)
{
    const uint64_t position = fit->position++;
    if (!isfinite(value)) {
        return false;
    }
    if (fit->n == 0) {
        begin(fit, position, value);
        return false;
    }
    const double at = (double)(int64_t)(position - fit->start);
    const double off = (value - fit->base_level) - fit->base_slope * at;
    const double n = fit->n + 1, x = fit->x + at, xx = fit->xx + at * at;
    const double r = fit->r + off, xr = fit->xr + at * off, rr = fit->rr + off * off;
    /* The best line is no worse than the base line, so most points need only this comparison. */
    const double excess = rr - fit->threshold * n;
    if (excess > 0 && n > 2) {
        /* "Error over threshold", multiplied out so that nothing is divided. */
        const double spread = n * xx - x * x, cross = n * xr - x * r;
        if ((n * excess - r * r) * spread > cross * cross) {
            *closed = describe(fit);
            begin(fit, position, value);
            return true;
        }
    }
    fit->n = n;
    fit->x = x;
    fit->xx = xx;
    fit->r = r;
    fit->xr = xr;
    fit->rr = rr;
    if (n >= fit->rebase_at) {
        rebase(fit);
    }
    return false;
}

static void learn(esoh_window_fit *fit, double value)
{
    const double change = value - fit->last;
    if (fit->to_learn <= ESOH_WINDOW_FIT_LEARNING - 2) {
        fit->roughness += fabs(change - fit->last_step);
    }
    fit->last = value;
    fit->last_step = change;
    if (--fit->to_learn == 0) {
        const double mean = fit->roughness / (ESOH_WINDOW_FIT_LEARNING - 2), least = LEAST_NOISE * value;
        fit->threshold = ESOH_WINDOW_FIT_MARGIN * (VARIANCE_A_ROUGHNESS * mean * mean + least * least);
    }
}

bool esoh_window_fit_push(esoh_window_fit *fit, double value, esoh_segment *closed)
{
    const bool cut = step(fit, value, closed);
    if (fit->to_learn && isfinite(value)) {
        learn(fit, value);
    }
    return cut;
}

size_t esoh_window_fit_push_all(esoh_window_fit *fit, const double *values, size_t count, esoh_segment *closed)
{
    size_t done = 0, written = 0;
    for (; done < count && fit->to_learn; done++) {
        written += esoh_window_fit_push(fit, values[done], closed + written);
    }
#if defined(HAS_VECTORS)
    while (HAS_VECTORS && done < count) {
        done += grow_by_vectors(fit, values + done, count - done);
        /* What stopped the vectors is among the next few values. */
        for (size_t left = LANES; left > 0 && done < count; left--) {
            written += step(fit, values[done++], closed + written);
        }
    }
#endif
    /* A local copy cannot alias the arrays, so it stays in registers. */
    esoh_window_fit local = *fit;
    for (; done < count; done++) {
        written += step(&local, values[done], closed + written);
    }
    *fit = local;
    return written;
}

bool esoh_window_fit_open(const esoh_window_fit *fit, esoh_segment *open)
{
    if (fit->n == 0) {
        return false;
    }
    *open = describe(fit);
    return true;
}
