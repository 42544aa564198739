/* The tracker's arithmetic: weighted Gaussian beliefs about health, its trend and the sources' biases.
 * All memory is caller-owned. docs/estimates.md explains the model. */
#ifndef ESOH_MIXTURE_H
#define ESOH_MIXTURE_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { ESOH_HEALTH, ESOH_HEALTH_TREND, ESOH_FIRST_BIAS };
enum { ESOH_LEADER, ESOH_RIVAL, ESOH_JUMPED };
#define ESOH_MIXTURE_GRID 29

/* `rows` of `paces` beliefs about a state of `size` >= 2 entries, in row-major order. */
typedef struct {
    double *weight, *mean, *covariance;
    size_t rows, paces, size;
} esoh_mixture;

typedef struct {
    const double *paces;        /* standard deviation of the change in health for one unit of wear */
    const double *trend_sigmas; /* one a pace */
    const double *next_pace;    /* row k: where the weight of pace k goes as its evidence fades */
    double trend_memory, pace_memory; /* in wear */
    double bias_memory;               /* in health lost */
} esoh_mixture_ageing;

/* Carry leaders and rivals (two rows) on by `wear`, over `trend_wear` of which the trend goes on. `scratch` has
 * room for `paces` values. */
void esoh_mixture_age(esoh_mixture *beliefs, const esoh_mixture_ageing *ageing, double wear, double trend_wear,
                      double *scratch);

/* Add a third row, for which the arrays must have room: the leaders as they would be after a jump towards `health`,
 * with `chance` of their weight. */
void esoh_mixture_branch(esoh_mixture *beliefs, double health, double least_jump, double chance);

/* Take `value`, a measurement of `reads` times the state, and normalise the weights. It is as expected with the
 * chance `usual`, and otherwise an outlier of `outlier_density`; if that is 0, it is trusted outright.
 * Returns the share of the health that now rests on it. `scratch` has room for `size` values. */
double esoh_mixture_hear(esoh_mixture *beliefs, const double *reads, double value, double variance, double usual,
                         double outlier_density, double *scratch);

/* Merge the third row into the rivals, and let each rival that outweighs its leader lead. Two rows remain. */
void esoh_mixture_settle(esoh_mixture *beliefs);

/* Quantiles of the health, interpolated on a grid about each belief, whose variance is raised by `added_variance`.
 * `scratch` has room for ESOH_MIXTURE_GRID + 1 values a belief. */
void esoh_mixture_quantiles(const esoh_mixture *beliefs, double added_variance, const double *levels, size_t count,
                            double *quantiles, double *scratch);

/* A Kalman update of one lone belief by `value`, a measurement of `reads` times `mean`. A surprise of more than
 * `most_sigmas` standard deviations counts as that many. `scratch` has room for `size` values. */
void esoh_mixture_update_one(double *mean, double *covariance, size_t size, const double *reads, double value,
                             double variance, double most_sigmas, double *scratch);

#ifdef __cplusplus
}
#endif

#endif
