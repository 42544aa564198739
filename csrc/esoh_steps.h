/* Current steps: the sums from which least squares gives the resistance of a pack and of each cell. */
#ifndef ESOH_STEPS_H
#define ESOH_STEPS_H

#include <stddef.h>

#include "esoh_sample.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Each step weighs dI^2. The sums are laid out as a sample's row followed by these entries:
 * ESOH_CURRENT holds the total weight, each voltage column the sum of dI * dV, and ESOH_TIME and
 * ESOH_TEMPERATURE the weighted sums of interval and temperature. */
enum { ESOH_STEP_COUNT, ESOH_STEP_TEMPERATURE_WEIGHT, ESOH_STEP_CELL_WEIGHT, ESOH_STEP_EXTRAS };

#define ESOH_STEPS_DOUBLES(width) ((width) + ESOH_STEP_EXTRAS)

/* Voltages are the pack's. */
typedef struct {
    double least_a;       /* a smaller change of current is no step */
    double longest_s;     /* nor is a slower one */
    double low_v, high_v; /* outside these the curve is so steep that it would pass for resistance */
    double hold_v;        /* from this voltage a charger may be holding the voltage */
} esoh_steps_limits;

/* Add the step between two consecutive rows to `sums`, if it is one. */
void esoh_steps_add(double *sums, const esoh_steps_limits *limits, size_t width, const double *before,
                    const double *after);

#ifdef __cplusplus
}
#endif

#endif
