#include "esoh_steps.h"

#include <math.h>
#include <stdbool.h>

static bool on_plateau(const esoh_steps_limits *limits, const double *row) {
    double volts = row[ESOH_VOLTAGE];
    return volts >= limits->low_v && volts <= limits->high_v &&
           (volts < limits->hold_v || row[ESOH_CURRENT] < limits->least_a);
}

void esoh_steps_add(double *sums, const esoh_steps_limits *limits, size_t width, const double *before,
                    const double *after) {
    double step_a = after[ESOH_CURRENT] - before[ESOH_CURRENT];
    double interval_s = after[ESOH_TIME] - before[ESOH_TIME], weight = step_a * step_a;
    if (fabs(step_a) < limits->least_a || interval_s > limits->longest_s) return;
    if (!on_plateau(limits, before) || !on_plateau(limits, after)) return;

    sums[width + ESOH_STEP_COUNT] += 1;
    sums[ESOH_CURRENT] += weight;
    sums[ESOH_TIME] += weight * interval_s;
    sums[ESOH_VOLTAGE] += step_a * (after[ESOH_VOLTAGE] - before[ESOH_VOLTAGE]);
    if (!isnan(after[ESOH_TEMPERATURE])) {
        sums[ESOH_TEMPERATURE] += weight * after[ESOH_TEMPERATURE];
        sums[width + ESOH_STEP_TEMPERATURE_WEIGHT] += weight;
    }
    /* Screening leaves a row with all its cell voltages or none. */
    if (width == ESOH_FIRST_CELL || isnan(before[ESOH_FIRST_CELL]) || isnan(after[ESOH_FIRST_CELL])) return;
    sums[width + ESOH_STEP_CELL_WEIGHT] += weight;
    for (size_t k = ESOH_FIRST_CELL; k < width; k++) sums[k] += step_a * (after[k] - before[k]);
}
