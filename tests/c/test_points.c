#include "check.h"
#include "esoh_points.h"

enum { COUNT = 201 };

static double ramp[COUNT];

static esoh_column column(const double *values) {
    return (esoh_column){values, 1};
}

static void longer_of_two_levels_is_the_steady_run(void) {
    double current_a[COUNT], ripple_a[COUNT] = {0};
    for (size_t k = 0; k < COUNT; k++) current_a[k] = (k < 80 ? 1 : 2) + 0.01 * uniform();
    ripple_a[190] = 0.2;
    const esoh_run run = esoh_points_steady_run(column(current_a), column(ripple_a), column(ramp), COUNT, 0.06);
    CHECK(run.start == 80 && run.stop == 190);
}

static void lag_behind_a_constant_is_exponential(void) {
    const double two = 2;
    double kept = 0;
    CHECK_NEAR(esoh_points_lagged(column(ramp), (esoh_column){&two, 0}, COUNT, 100, &kept), 2 - 2 * exp(-2), 1e-13);
    CHECK_NEAR(kept, exp(-2), 1e-15);
}

static void side_stops_at_a_branch_and_leaves_it_at_once(void) {
    const double there_and_back[] = {0, 1, 5, 5, 4, -9};
    CHECK(esoh_points_side(column(there_and_back), 2, 2, -1) == -0.5);
    CHECK(esoh_points_side(column(there_and_back), 5, 2, -1) == 0.5);
    CHECK(esoh_points_side(column(there_and_back), 6, 2, -1) == -1);
}

static void ramp_has_the_moments_of_a_uniform_distribution(void) {
    double moments[3];
    esoh_points_moments(column(ramp), column(ramp), COUNT, moments);
    CHECK_NEAR(moments[0], 200.0 * 200 / 12, 0.2);
    CHECK_NEAR(moments[1], 0, 1e-6);
    CHECK_NEAR(moments[2] / (moments[0] * moments[0]), 1.8, 1e-3);
    for (size_t k = 0; k < 3; k++) digest(moments[k]);
}

static void only_rises_are_summed(void) {
    const double values[] = {5, 7, 4, 5};
    double sums[4];
    esoh_points_rises(column(values), 4, 10, sums);
    CHECK(sums[0] == 10 && sums[1] == 12 && sums[2] == 12 && sums[3] == 13);
}

static void straight_curve_has_one_slope(void) {
    double *at_v = allocate(7, sizeof(double)), *slope = allocate(7, sizeof(double));
    esoh_points_incremental(ramp, COUNT, 3, 7, at_v, slope);
    for (size_t k = 0; k < 7; k++) {
        CHECK_NEAR(at_v[k], 200.0 * (double)k / 6, 1e-12);
        CHECK_NEAR(slope[k], 1 / 200.0, 1e-12);
        digest(slope[k]);
    }
    free(at_v), free(slope);
}

int main(void) {
    for (size_t k = 0; k < COUNT; k++) ramp[k] = (double)k;
    RUN(longer_of_two_levels_is_the_steady_run);
    RUN(lag_behind_a_constant_is_exponential);
    RUN(side_stops_at_a_branch_and_leaves_it_at_once);
    RUN(ramp_has_the_moments_of_a_uniform_distribution);
    RUN(only_rises_are_summed);
    RUN(straight_curve_has_one_slope);
    return failures != 0;
}
