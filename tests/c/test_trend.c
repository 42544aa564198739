#include "check.h"
#include "esoh_trend.h"
#include "esoh_trend_math.h"

enum { COUNT = 200, STEPS = 12 };

static double values[COUNT], mean[STEPS], deviation[STEPS];

static void holt_continues_a_straight_line(void) {
    esoh_holt model;
    for (int k = 0; k < 30; k++) values[k] = 2 - 0.01 * k;
    esoh_holt_fit(&model, values, 30);
    esoh_holt_forecast(&model, STEPS, mean, deviation);
    for (int k = 0; k < STEPS; k++) {
        CHECK_NEAR(mean[k], 2 - 0.01 * (30 + k), 1e-12);
        CHECK_NEAR(deviation[k], 0, 1e-12);
    }
}

static void holt_forecast_has_the_textbook_variance(void) {
    const double alpha = 0.6, beta = 0.3, gain = alpha * beta;
    esoh_holt_forecast(&(esoh_holt){alpha, beta, 1.7, -0.013, 0.04}, STEPS, mean, deviation);
    for (int k = 0; k < STEPS; k++) {
        const double h = k + 1, growth = alpha * alpha + alpha * gain * h + gain * gain * h * (2 * h - 1) / 6;
        CHECK_NEAR(mean[k], 1.7 - 0.013 * h, 1e-14);
        CHECK_NEAR(deviation[k], 0.2 * sqrt(1 + (h - 1) * growth), 1e-14);
        digest(mean[k]), digest(deviation[k]);
    }
}

static void holt_recovers_the_process_that_made_the_series(void) {
    double level = 1, slope = -0.01, squares = 0;
    for (size_t k = 0; k < COUNT; k++) {
        const double shock = 0.01 * normal();
        values[k] = level + slope + shock;
        level += slope + 0.5 * shock, slope += 0.5 * 0.3 * shock, squares += shock * shock;
    }
    esoh_holt model;
    esoh_holt_fit(&model, values, COUNT);
    CHECK(model.variance <= squares / COUNT && model.variance > 0.93 * squares / COUNT);
    CHECK_NEAR(model.alpha, 0.5, 0.12);
    CHECK_NEAR(model.beta, 0.3, 0.15);
    CHECK_NEAR(model.level, level, 0.003);
    CHECK_NEAR(model.slope, slope, 0.002);
    digest(model.alpha), digest(model.beta), digest(model.level), digest(model.slope), digest(model.variance);
}

static void arima_without_terms_is_a_random_walk(void) {
    values[0] = 1;
    for (size_t k = 1; k < COUNT; k++) values[k] = values[k - 1] - 0.002 + 0.01 * normal();
    const double last = values[COUNT - 1], step = last - values[COUNT - 2], drift = (last - 1) / (COUNT - 1);
    double first_squares = 0, second_squares = 0;
    for (size_t k = 1; k < COUNT; k++) first_squares += pow(values[k] - values[k - 1] - drift, 2);
    for (size_t k = 2; k < COUNT; k++) second_squares += pow(values[k] - 2 * values[k - 1] + values[k - 2], 2);
    for (size_t d = 1; d <= 2; d++) {
        const double variance = d == 1 ? first_squares / (COUNT - 1) : second_squares / (COUNT - 2);
        esoh_arima model;
        esoh_arima_fit(&model, 0, d, 0, values, COUNT);
        esoh_arima_forecast(&model, STEPS, mean, deviation);
        for (int k = 0; k < STEPS; k++) {
            const double h = k + 1;
            CHECK_NEAR(mean[k], last + h * (d == 1 ? drift : step), 1e-12);
            CHECK_NEAR(deviation[k], sqrt(variance * (d == 1 ? h : h * (h + 1) * (2 * h + 1) / 6)), 1e-12);
            digest(mean[k]), digest(deviation[k]);
        }
    }
}

/* The exact likelihood of ARMA(1, 1), from its autocovariances by Durbin and Levinson's recursion. */
static double log_likelihood(double ar, double ma, double centre, double variance, double *next) {
    double gamma[COUNT + 1], terms[COUNT + 1], before[COUNT + 1], sum = 0;
    gamma[0] = variance * (1 + 2 * ar * ma + ma * ma) / (1 - ar * ar);
    gamma[1] = variance * (1 + ar * ma) * (ar + ma) / (1 - ar * ar);
    for (size_t k = 2; k <= COUNT; k++) gamma[k] = ar * gamma[k - 1];
    double spread = gamma[0];
    *next = centre;
    for (size_t n = 1; n <= COUNT; n++) {
        sum -= (log(2 * acos(-1) * spread) + pow(values[n - 1] - *next, 2) / spread) / 2;
        double partial = gamma[n];
        for (size_t k = 1; k < n; k++) before[k] = terms[k], partial -= terms[k] * gamma[n - k];
        terms[n] = partial /= spread;
        for (size_t k = 1; k < n; k++) terms[k] -= partial * before[n - k];
        spread *= 1 - partial * partial;
        *next = centre;
        for (size_t k = 1; k <= n; k++) *next += terms[k] * (values[n - k] - centre);
    }
    return sum;
}

static void arma_fit_is_the_peak_of_the_exact_likelihood(void) {
    double x = 0, shock = 0, next;
    for (size_t k = 0; k < COUNT; k++) {
        x = 0.6 * x + 0.4 * shock;
        shock = 0.1 * normal();
        x += shock;
        values[k] = 5 + x;
    }
    esoh_arima model;
    esoh_arima_fit(&model, 1, 0, 1, values, COUNT);
    esoh_arima_forecast(&model, STEPS, mean, deviation);
    const double peak = log_likelihood(model.ar[0], model.ma[0], model.mean, model.variance, &next);
    CHECK_NEAR(model.log_likelihood, peak, 1e-7);
    digest(model.ar[0]), digest(model.ma[0]), digest(model.log_likelihood), digest(mean[0]), digest(deviation[0]);
    double response = model.ar[0] + model.ma[0], spread = 1;
    for (int k = 0; k < STEPS; k++, spread += response * response, response *= model.ar[0]) {
        CHECK_NEAR(mean[k], model.mean + pow(model.ar[0], k) * (next - model.mean), 1e-9);
        CHECK_NEAR(deviation[k], sqrt(model.variance * spread), 1e-9);
    }
    for (size_t k = 0; k < 8; k++) {
        double at[] = {model.ar[0], model.ma[0], model.mean, model.variance};
        at[k / 2] *= k % 2 ? 1.005 : 0.995;
        CHECK(log_likelihood(at[0], at[1], at[2], at[3], &next) < peak);
    }
}

static void constant_series_stays_constant_at_the_largest_order(void) {
    for (size_t k = 0; k < 20; k++) values[k] = 0.75;
    for (size_t d = 0; d <= ESOH_ARIMA_MOST_DIFFERENCES; d++) {
        esoh_arima model;
        esoh_arima_fit(&model, ESOH_ARIMA_MOST_TERMS, d, ESOH_ARIMA_MOST_TERMS, values, 20);
        esoh_arima_forecast(&model, STEPS, mean, deviation);
        CHECK_NEAR(mean[STEPS - 1], 0.75, 1e-12);
        CHECK_NEAR(deviation[STEPS - 1], 0, 1e-12);
    }
}

static void sine_and_logarithm_match_the_c_library(void) {
    for (int k = 0; k < 2000; k++) {
        const double angle = 20 * uniform() - 10, x = ldexp(0.5 + uniform(), k - 1030), near_1 = 0.5 + uniform();
        CHECK_NEAR(sine(angle), sin(angle), 2e-15);
        CHECK_NEAR(logarithm(x), log(x), 4 * DBL_EPSILON * fabs(log(x)));
        CHECK_NEAR(logarithm(near_1), log(near_1), 4 * DBL_EPSILON * fabs(log(near_1)));
        CHECK(fabs(sine(TWO_PI / 4 + 1e-8 * angle)) <= 1 && fabs(sine(x)) <= 1);
    }
    CHECK(sine(0) == 0 && logarithm(1) == 0 && logarithm(HUGE_VAL) == HUGE_VAL && isnan(logarithm(MISSING)));
}

int main(void) {
    RUN(holt_continues_a_straight_line);
    RUN(holt_forecast_has_the_textbook_variance);
    RUN(holt_recovers_the_process_that_made_the_series);
    RUN(arima_without_terms_is_a_random_walk);
    RUN(arma_fit_is_the_peak_of_the_exact_likelihood);
    RUN(constant_series_stays_constant_at_the_largest_order);
    RUN(sine_and_logarithm_match_the_c_library);
    return failures != 0;
}
