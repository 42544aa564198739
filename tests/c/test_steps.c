#include "check.h"
#include "esoh_steps.h"

enum { WIDTH = ESOH_FIRST_CELL + 2 };

static const esoh_steps_limits limits = {.least_a = 0.5, .longest_s = 60, .low_v = 6.5, .high_v = 8.3, .hold_v = 8.2};
static const double resting[WIDTH] = {0, 0, 7.4, 20, 3.7, 3.7};

static void sums_give_the_resistances_of_ohmic_cells(void) {
    double sums[ESOH_STEPS_DOUBLES(WIDTH)] = {0}, before[WIDTH], steps = 0;
    memcpy(before, resting, sizeof before);
    for (int k = 1; k <= 200; k++) {
        const double amps = 2 * normal();
        const double row[WIDTH] = {2 * k, amps, 7.4 + 0.05 * amps, 20, 3.7 + 0.02 * amps, 3.7 + 0.03 * amps};
        esoh_steps_add(sums, &limits, WIDTH, before, row);
        steps += fabs(amps - before[ESOH_CURRENT]) >= 0.5;
        memcpy(before, row, sizeof before);
    }
    CHECK(sums[WIDTH + ESOH_STEP_COUNT] == steps && steps > 100);
    CHECK_NEAR(sums[ESOH_VOLTAGE] / sums[ESOH_CURRENT], 0.05, 1e-13);
    CHECK_NEAR(sums[ESOH_TIME] / sums[ESOH_CURRENT], 2, 1e-13);
    CHECK_NEAR(sums[ESOH_TEMPERATURE] / sums[WIDTH + ESOH_STEP_TEMPERATURE_WEIGHT], 20, 1e-12);
    CHECK_NEAR(sums[ESOH_FIRST_CELL] / sums[WIDTH + ESOH_STEP_CELL_WEIGHT], 0.02, 1e-13);
    CHECK_NEAR(sums[ESOH_FIRST_CELL + 1] / sums[WIDTH + ESOH_STEP_CELL_WEIGHT], 0.03, 1e-13);
    for (size_t k = 0; k < LENGTH(sums); k++) digest(sums[k]);
}

static void small_slow_steep_and_held_changes_are_no_steps(void) {
    const double rows[][WIDTH] = {{1, 0.4, 7.42}, {61, 2, 7.5}, {1, -2, 6.4}, {1, -2, 8.4}, {1, 2, 8.25}};
    double sums[ESOH_STEPS_DOUBLES(WIDTH)] = {0};
    for (size_t k = 0; k < LENGTH(rows); k++) esoh_steps_add(sums, &limits, WIDTH, resting, rows[k]);
    for (size_t k = 0; k < LENGTH(sums); k++) CHECK(sums[k] == 0);
}

static void step_without_cells_or_temperature_counts_for_the_pack_alone(void) {
    double sums[ESOH_STEPS_DOUBLES(WIDTH)] = {0};
    esoh_steps_add(sums, &limits, WIDTH, resting, (const double[]){1, 2, 7.5, MISSING, MISSING, MISSING});
    CHECK_NEAR(sums[ESOH_VOLTAGE] / sums[ESOH_CURRENT], 0.05, 1e-13);
    CHECK(sums[ESOH_TEMPERATURE] == 0 && sums[WIDTH + ESOH_STEP_TEMPERATURE_WEIGHT] == 0);
    CHECK(sums[ESOH_FIRST_CELL] == 0 && sums[WIDTH + ESOH_STEP_CELL_WEIGHT] == 0);
}

int main(void) {
    RUN(sums_give_the_resistances_of_ohmic_cells);
    RUN(small_slow_steep_and_held_changes_are_no_steps);
    RUN(step_without_cells_or_temperature_counts_for_the_pack_alone);
    return failures != 0;
}
