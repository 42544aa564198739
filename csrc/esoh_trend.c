#include "esoh_trend.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "esoh_trend_math.h"

enum { MOST_UNKNOWNS = 2 * ESOH_ARIMA_MOST_TERMS, STATES = ESOH_ARIMA_STATES };

typedef double (*cost_function)(const double *unknowns, void *problem);

typedef struct {
    double at[MOST_UNKNOWNS], cost;
} vertex;

/* The point `reach` of the way from `from` to `to`, with its cost. */
static vertex toward(const vertex *from, const vertex *to, double reach, cost_function cost, void *problem) {
    vertex point;
    for (size_t i = 0; i < MOST_UNKNOWNS; i++) point.at[i] = from->at[i] + reach * (to->at[i] - from->at[i]);
    point.cost = cost(point.at, problem);
    return point;
}

/* Nelder and Mead's simplex search, over costs that are negative log likelihoods. */
static vertex minimise(vertex start, size_t unknowns, cost_function cost, void *problem) {
    vertex simplex[MOST_UNKNOWNS + 1];
    vertex *const best = simplex, *const worst = simplex + unknowns;
    for (size_t i = 0; i <= unknowns; i++) {
        simplex[i] = start;
        if (i > 0) simplex[i].at[i - 1] += 0.2;
        simplex[i].cost = cost(simplex[i].at, problem);
    }
    for (size_t round = 0;; round++) {
        for (size_t i = 1; i <= unknowns; i++) {
            for (size_t j = i; j > 0 && simplex[j].cost < simplex[j - 1].cost; j--) {
                const vertex lower = simplex[j];
                simplex[j] = simplex[j - 1];
                simplex[j - 1] = lower;
            }
        }
        if (round == 300 * unknowns || worst->cost - best->cost < 1e-6) return *best;
        vertex centre = {{0}, 0};
        for (size_t i = 0; i < unknowns; i++) {
            for (size_t j = 0; j < unknowns; j++) centre.at[j] += simplex[i].at[j] / (double)unknowns;
        }
        const vertex reflected = toward(&centre, worst, -1, cost, problem);
        if (reflected.cost < best->cost) {
            const vertex expanded = toward(&centre, worst, -2, cost, problem);
            *worst = expanded.cost < reflected.cost ? expanded : reflected;
        } else if (reflected.cost < simplex[unknowns - 1].cost) {
            *worst = reflected;
        } else {
            const vertex drawn = toward(&centre, worst, reflected.cost < worst->cost ? -0.5 : 0.5, cost, problem);
            if (drawn.cost < fmin(reflected.cost, worst->cost)) {
                *worst = drawn;
            } else {
                for (size_t i = 1; i <= unknowns; i++) simplex[i] = toward(best, &simplex[i], 0.5, cost, problem);
            }
        }
    }
}

typedef struct {
    esoh_holt *model;
    const double *values;
    size_t count;
} holt_problem;

/* Holt's recursion on the one-step error, which keeps the digits and waits for less arithmetic than on the level. */
typedef struct {
    double error, slope; /* the slope before this error has corrected it */
} holt_filter;

static holt_filter holt_step(holt_filter now, double change, double kept, double gain) {
    return (holt_filter){(change - now.slope) + kept * now.error, now.slope + gain * now.error};
}

/* Errors are linear in the first level and slope. So three filters run side by side, one on the values and two
 * from a unit level and a unit slope, and least squares gives the best start. */
static double holt_cost(const double *unknowns, void *context) {
    const holt_problem *problem = context;
    const double *values = problem->values, count = (double)problem->count;
    const double root_alpha = sine(unknowns[0]), root_beta = sine(unknowns[1]), last = values[problem->count - 1];
    const double alpha = root_alpha * root_alpha, beta = root_beta * root_beta;
    const double gain = alpha * beta, kept = 1 - alpha - gain;
    holt_filter data = {0, (last - values[0]) / (count - 1)}, level = {-1, 0}, slope = {-1, 1};
    double ee = 0, ea = 0, eb = 0, aa = 1, ab = 1, bb = 1;
    size_t t = 1;
    for (; t < problem->count; t++) {
        /* Once the start is forgotten to far below rounding, one filter is enough. */
        if (t % 16 == 0 && fabs(level.error) + fabs(level.slope) + fabs(slope.error) + fabs(slope.slope) < 1e-20) break;
        data = holt_step(data, values[t] - values[t - 1], kept, gain);
        level = holt_step(level, 0, kept, gain);
        slope = holt_step(slope, 0, kept, gain);
        ee += data.error * data.error, ea += data.error * level.error, eb += data.error * slope.error;
        aa += level.error * level.error, ab += level.error * slope.error, bb += slope.error * slope.error;
    }
    for (; t < problem->count; t++) {
        data = holt_step(data, values[t] - values[t - 1], kept, gain);
        ee += data.error * data.error;
    }
    const double determinant = aa * bb - ab * ab;
    const double a = (eb * ab - ea * bb) / determinant, b = (ea * ab - eb * aa) / determinant;
    const double variance = fmax((ee + a * ea + b * eb) / count, DBL_MIN);
    const double error = data.error + a * level.error + b * slope.error;
    *problem->model = (esoh_holt){alpha, beta, last - (1 - alpha) * error,
                                  data.slope + a * level.slope + b * slope.slope + gain * error, variance};
    return count / 2 * logarithm(variance);
}

void esoh_holt_fit(esoh_holt *model, const double *values, size_t count) {
    /* A steady slope and a changing one often each have a minimum, so search from the best alpha for each. */
    static const double alphas[] = {0.1, 0.4, 0.8, 1.3}, betas[] = {0.02, 0.3, 1.1};
    holt_problem problem = {model, values, count};
    vertex best = {{0}, INFINITY};
    for (size_t j = 0; j < sizeof betas / sizeof *betas; j++) {
        vertex start = {{0}, INFINITY};
        for (size_t i = 0; i < sizeof alphas / sizeof *alphas; i++) {
            vertex point = {{alphas[i], betas[j]}, 0};
            point.cost = holt_cost(point.at, &problem);
            if (point.cost < start.cost) start = point;
        }
        const vertex found = minimise(start, 2, holt_cost, &problem);
        if (found.cost < best.cost) best = found;
    }
    holt_cost(best.at, &problem);
}

void esoh_holt_forecast(const esoh_holt *model, size_t steps, double *mean, double *deviation) {
    double spread = 1;
    for (size_t step = 0; step < steps; step++) {
        const double ahead = (double)(step + 1), response = model->alpha * (1 + model->beta * ahead);
        mean[step] = model->level + ahead * model->slope;
        deviation[step] = sqrt(model->variance * spread);
        spread += response * response;
    }
}

typedef struct {
    esoh_arima *model;
    const double *values;
    size_t count;
} arima_problem;

static size_t states_of(const esoh_arima *model) { return model->p > model->q ? model->p : model->q + 1; }

/* How a shock enters state i. */
static double loading(const esoh_arima *model, size_t i) { return i == 0 ? 1 : model->ma[i - 1]; }

/* Any unknowns give a stable polynomial, when their sines are taken as its partial autocorrelations. */
static void stable_polynomial(const double *unknowns, size_t order, double sign, double *terms) {
    double before[STATES];
    for (size_t k = 0; k < order; k++) {
        const double partial = 0.9999 * sine(unknowns[k]);
        memcpy(before, terms, sizeof before);
        for (size_t j = 0; j < k; j++) terms[j] -= partial * before[k - 1 - j];
        terms[k] = sign * partial;
    }
}

/* Each round doubles the number of past shocks that are summed. */
static void stationary_covariance(const esoh_arima *model, size_t r, double sum[][STATES + 1]) {
    double power[STATES][STATES], half[STATES][STATES], square[STATES][STATES] = {{0}}, size = 1;
    for (size_t i = 0; i < r; i++) {
        for (size_t j = 0; j < r; j++) {
            sum[i][j] = loading(model, i) * loading(model, j);
            power[i][j] = j == 0 ? model->ar[i] : (double)(j == i + 1);
        }
    }
    for (int round = 0; round < 40 && size > 1e-9; round++) {
        size = 0;
        for (size_t i = 0; i < r; i++) {
            for (size_t j = 0; j < r; j++) {
                half[i][j] = square[i][j] = 0;
                for (size_t k = 0; k < r; k++) {
                    half[i][j] += power[i][k] * sum[k][j];
                    square[i][j] += power[i][k] * power[k][j];
                }
                size += fabs(square[i][j]);
            }
        }
        for (size_t i = 0; i < r; i++) {
            for (size_t j = 0; j < r; j++) {
                for (size_t k = 0; k < r; k++) sum[i][j] += half[i][k] * power[j][k];
            }
        }
        memcpy(power, square, sizeof power);
    }
}

static double difference(const double *values, size_t d) {
    return d == 0 ? values[0] : d == 1 ? values[1] - values[0] : (values[2] - values[1]) - (values[1] - values[0]);
}

/* A Kalman filter. A second state follows a series of ones, so that least squares gives the mean. */
static double arima_cost(const double *unknowns, void *context) {
    const arima_problem *problem = context;
    esoh_arima *model = problem->model;
    const size_t r = states_of(model), count = problem->count - model->d;
    stable_polynomial(unknowns, model->p, 1, model->ar);
    stable_polynomial(unknowns + model->p, model->q, -1, model->ma);
    double covariance[STATES + 1][STATES + 1] = {{0}}, state[STATES + 1] = {0}, ones[STATES + 1] = {0};
    double gain[STATES] = {0}, shock[STATES];
    for (size_t i = 0; i < r; i++) shock[i] = loading(model, i);
    stationary_covariance(model, r, covariance);
    const double offset = model->d < 2 ? difference(problem->values, model->d) : 0;
    double ee = 0, eu = 0, uu = 0, log_spread = 0, spread = 1, weight = 1;
    int settled = 0;
    for (size_t t = 0; t < count; t++) {
        if (!settled) {
            /* At least 1 unless rounding has ruined the covariance, as it can beside a unit root. */
            if (!(covariance[0][0] > 0.999 && covariance[0][0] < 1e14)) return DBL_MAX;
            double row[STATES];
            settled = t >= r && covariance[0][0] < 1 + 1e-12;
            weight = 1 / covariance[0][0];
            spread *= covariance[0][0];
            if (spread > 1e100) log_spread += logarithm(spread), spread = 1;
            for (size_t i = 0; i < r; i++) row[i] = covariance[0][i + 1], gain[i] = row[i] * weight;
            for (size_t i = 0; i < r; i++) {
                for (size_t j = i; j < r; j++) {
                    covariance[i][j] = covariance[i + 1][j + 1] - gain[i] * row[j] + shock[i] * shock[j];
                }
            }
        }
        const double value = difference(problem->values + t, model->d) - offset;
        const double error = value - state[0], unit_error = 1 - ones[0];
        ee += error * error * weight, eu += error * unit_error * weight, uu += unit_error * unit_error * weight;
        for (size_t i = 0; i < r; i++) {
            state[i] = model->ar[i] * value + state[i + 1] + gain[i] * error;
            ones[i] = model->ar[i] + ones[i + 1] + gain[i] * unit_error;
        }
    }
    const double mean = model->d < 2 ? eu / uu : 0;
    model->mean = offset + mean;
    model->variance = fmax((ee - mean * eu) / (double)count, DBL_MIN);
    for (size_t i = 0; i < r; i++) {
        model->state[i] = state[i] - mean * ones[i];
        for (size_t j = i; j < r; j++) {
            model->covariance[i * STATES + j] = model->covariance[j * STATES + i] = covariance[i][j];
        }
    }
    const double for_each_value = logarithm(TWO_PI * model->variance) + 1;
    model->log_likelihood = -((double)count * for_each_value + log_spread + logarithm(spread)) / 2;
    return -model->log_likelihood;
}

void esoh_arima_fit(esoh_arima *model, size_t p, size_t d, size_t q, const double *values, size_t count) {
    *model = (esoh_arima){.p = p, .d = d, .q = q, .last = {values[count - 1], values[count - 1] - values[count - 2]}};
    arima_problem problem = {model, values, count};
    vertex best = minimise((vertex){{0}, 0}, p + q, arima_cost, &problem);
    if (q > 0) {
        /* Differenced noise has a second minimum by the unit root of the moving average. */
        vertex start = {{0}, 0};
        start.at[p] = 1.3;
        const vertex found = minimise(start, p + q, arima_cost, &problem);
        if (found.cost < best.cost) best = found;
    }
    /* A simplex in many dimensions can collapse early. */
    if (p + q > 2) best = minimise(best, p + q, arima_cost, &problem);
    arima_cost(best.at, &problem);
}

void esoh_arima_forecast(const esoh_arima *model, size_t steps, double *mean, double *deviation) {
    const size_t r = states_of(model), d = model->d;
    /* Row k is how the state at the first step enters the k-th difference at this one. */
    double effect[ESOH_ARIMA_MOST_DIFFERENCES + 1][STATES] = {{0}};
    double known[ESOH_ARIMA_MOST_DIFFERENCES + 1] = {model->last[0], model->last[1], 0}, later_shocks = 0;
    effect[d][0] = 1;
    known[d] = model->mean;
    for (size_t step = 0; step < steps; step++) {
        for (size_t k = d; k-- > 0;) {
            known[k] += known[k + 1];
            for (size_t i = 0; i < r; i++) effect[k][i] += effect[k + 1][i];
        }
        double spread = later_shocks, response = 0, fed_back = 0;
        mean[step] = known[0];
        for (size_t i = 0; i < r; i++) {
            mean[step] += effect[0][i] * model->state[i];
            response += effect[0][i] * loading(model, i);
            fed_back += effect[d][i] * model->ar[i];
            for (size_t j = 0; j < r; j++) spread += effect[0][i] * model->covariance[i * STATES + j] * effect[0][j];
        }
        deviation[step] = sqrt(model->variance * fmax(spread, 0));
        later_shocks += response * response;
        for (size_t i = r - 1; i > 0; i--) effect[d][i] = effect[d][i - 1];
        effect[d][0] = fabs(fed_back) < 1e-100 ? 0 : fed_back;
    }
}
