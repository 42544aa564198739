#include "check.h"
#include "esoh_mixture.h"

static double weight[3], mean[6], covariance[12], scratch[3 * (ESOH_MIXTURE_GRID + 1)];
static const double direct[] = {1, 0};

/* One pace: a leader at 0.9 +- 0.01 that loses 0.001 a unit of wear, and a rival of no weight. */
static esoh_mixture settled(void) {
    for (size_t k = 0; k < 2; k++) {
        weight[k] = k == 0;
        memcpy(mean + 2 * k, (double[]){0.9, -0.001}, 2 * sizeof(double));
        memcpy(covariance + 4 * k, (double[]){1e-4, 0, 0, 0}, 4 * sizeof(double));
    }
    return (esoh_mixture){weight, mean, covariance, 2, 1, 2};
}

static void wear_follows_the_trend_and_adds_a_random_walk(void) {
    const double pace = 0.002, none = 0, stay = 1;
    const esoh_mixture_ageing ageing = {&pace, &none, &stay, 1e12, 500, 0.25};
    esoh_mixture beliefs = settled();
    esoh_mixture_age(&beliefs, &ageing, 100, 50, scratch);
    CHECK_NEAR(mean[0], 0.85, 1e-9);
    CHECK_NEAR(covariance[0], 1e-4 + 100 * pace * pace, 1e-15);
    CHECK_NEAR(weight[0] + weight[1], 1, 1e-15);
}

static void trusted_measurement_is_a_kalman_update(void) {
    esoh_mixture beliefs = settled();
    CHECK_NEAR(esoh_mixture_hear(&beliefs, direct, 0.92, 3e-4, 1, 0, scratch), 0.25, 1e-12);
    CHECK_NEAR(mean[0], 0.905, 1e-15);
    CHECK_NEAR(covariance[0], 0.75e-4, 1e-18);
}

static void lone_belief_takes_a_large_surprise_for_noise(void) {
    settled();
    esoh_mixture_update_one(mean, covariance, 2, direct, 1.2, 3e-4, 3, scratch);
    CHECK_NEAR(mean[0], 0.9 + 0.3 * 1e-4 / 0.01, 1e-15);
    digest(mean[0]), digest(covariance[0]);
}

static void one_surprise_is_an_outlier_and_two_are_a_jump(void) {
    esoh_mixture beliefs = settled();
    for (int offer = 0; offer < 2; offer++) {
        esoh_mixture_branch(&beliefs, 0.7, 0.12, 0.002);
        esoh_mixture_hear(&beliefs, direct, 0.7, 1e-5, 0.97, 0.06, scratch);
        esoh_mixture_settle(&beliefs);
        CHECK_NEAR(mean[0], offer ? 0.7 : 0.9, 0.005);
    }
}

static void one_belief_has_the_normal_quantiles(void) {
    const esoh_mixture beliefs = settled();
    double found[4];
    esoh_mixture_quantiles(&beliefs, 3e-4, (const double[]){0, 0.05, 0.5, 1}, 4, found, scratch);
    CHECK_NEAR(found[0], 0.9 - 3.5 * 0.02, 1e-12);
    CHECK_NEAR(found[1], 0.9 - 1.6449 * 0.02, 4e-4);
    CHECK_NEAR(found[2], 0.9, 1e-12);
    CHECK_NEAR(found[3], 0.9 + 3.5 * 0.02, 1e-12);
}

int main(void) {
    RUN(wear_follows_the_trend_and_adds_a_random_walk);
    RUN(trusted_measurement_is_a_kalman_update);
    RUN(lone_belief_takes_a_large_surprise_for_noise);
    RUN(one_surprise_is_an_outlier_and_two_are_a_jump);
    RUN(one_belief_has_the_normal_quantiles);
    return failures != 0;
}
