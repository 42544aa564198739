#include "esoh_mixture.h"

#include <math.h>
#include <string.h>

#define LEAST_WEIGHT 1e-200
#define TWO_PI 6.283185307179586
#define GRID_STEP 0.25 /* standard deviations */

static double *mean_of(const esoh_mixture *beliefs, size_t k) {
    return beliefs->mean + k * beliefs->size;
}

static double *covariance_of(const esoh_mixture *beliefs, size_t k) {
    return beliefs->covariance + k * beliefs->size * beliefs->size;
}

static double clip(double value, double least, double most) {
    return value < least ? least : value > most ? most : value;
}

/* Multiply a state, whose entries are `stride` apart, by the transition matrix. */
static void carry(double *state, size_t stride, size_t size, double reach, double trend_kept, double bias_kept) {
    state[ESOH_HEALTH * stride] += reach * state[ESOH_HEALTH_TREND * stride];
    state[ESOH_HEALTH_TREND * stride] *= trend_kept;
    for (size_t i = ESOH_FIRST_BIAS; i < size; i++) state[i * stride] *= bias_kept;
}

void esoh_mixture_age(esoh_mixture *beliefs, const esoh_mixture_ageing *ageing, double wear, double trend_wear,
                      double *scratch) {
    const size_t paces = beliefs->paces, size = beliefs->size, count = beliefs->rows * paces;
    double trend = 0, *weight = beliefs->weight;
    for (size_t k = 0; k < count; k++) trend += weight[k] * mean_of(beliefs, k)[ESOH_HEALTH_TREND];
    const double trend_kept = exp(-wear / ageing->trend_memory);
    const double reach = -ageing->trend_memory * expm1(-trend_wear / ageing->trend_memory);
    const double bias_kept = exp(-fabs(trend) * reach / ageing->bias_memory);

    for (size_t k = 0; k < count; k++) {
        double *mean = mean_of(beliefs, k), *covariance = covariance_of(beliefs, k);
        carry(mean, 1, size, reach, trend_kept, bias_kept);
        /* Carried below nothing through a long silence, a belief would take the next true offer for an outlier. */
        if (mean[ESOH_HEALTH] < 0) mean[ESOH_HEALTH] = 0;
        for (size_t i = 0; i < size; i++) carry(covariance + i, size, size, reach, trend_kept, bias_kept);
        for (size_t i = 0; i < size; i++) carry(covariance + i * size, 1, size, reach, trend_kept, bias_kept);

        const double pace = ageing->paces[k % paces], sigma = ageing->trend_sigmas[k % paces];
        const double wander = (1 - trend_kept * trend_kept) * (sigma * sigma);
        covariance[ESOH_HEALTH] += pace * pace * wear + wander * (reach * reach) / 3;
        covariance[ESOH_HEALTH_TREND] += wander * reach / 2;
        covariance[ESOH_HEALTH_TREND * size] += wander * reach / 2;
        covariance[ESOH_HEALTH_TREND * (size + 1)] += wander;
        for (size_t i = ESOH_FIRST_BIAS; i < size; i++) covariance[i * (size + 1)] += 1 - bias_kept * bias_kept;
    }

    const double faded = -expm1(-wear / ageing->pace_memory);
    for (size_t from = 0; from < paces; from++) scratch[from] = faded * (weight[from] + weight[paces + from]);
    for (size_t k = 0; k < count; k++) weight[k] *= 1 - faded;
    for (size_t to = 0; to < paces; to++)
        for (size_t from = 0; from < paces; from++) weight[to] += scratch[from] * ageing->next_pace[from * paces + to];
}

void esoh_mixture_branch(esoh_mixture *beliefs, double health, double least_jump, double chance) {
    const size_t size = beliefs->size;
    for (size_t k = 0; k < beliefs->paces; k++) {
        const size_t jumped = ESOH_JUMPED * beliefs->paces + k;
        const double jump = clip(fabs(health - mean_of(beliefs, k)[ESOH_HEALTH]), least_jump, 1);
        beliefs->weight[jumped] = beliefs->weight[k] * chance;
        memcpy(mean_of(beliefs, jumped), mean_of(beliefs, k), size * sizeof(double));
        memcpy(covariance_of(beliefs, jumped), covariance_of(beliefs, k), size * size * sizeof(double));
        covariance_of(beliefs, jumped)[ESOH_HEALTH] += jump * jump;
    }
    beliefs->rows = 3;
}

static double dot(const double *a, const double *b, size_t size) {
    double sum = 0;
    for (size_t i = 0; i < size; i++) sum += a[i] * b[i];
    return sum;
}

double esoh_mixture_hear(esoh_mixture *beliefs, const double *reads, double value, double variance, double usual,
                         double outlier_density, double *scratch) {
    const size_t size = beliefs->size, count = beliefs->rows * beliefs->paces;
    double *cross = scratch, all_weight = 0, resting = 0;
    for (size_t k = 0; k < count; k++) {
        double *mean = mean_of(beliefs, k), *covariance = covariance_of(beliefs, k);
        for (size_t i = 0; i < size; i++) cross[i] = dot(covariance + i * size, reads, size);
        const double total = dot(cross, reads, size) + variance, surprise = value - dot(mean, reads, size);
        const double heard =
            beliefs->weight[k] * usual * exp(-0.5 * (surprise * surprise) / total) / sqrt(TWO_PI * total);
        const double ignored = beliefs->weight[k] * outlier_density;
        const double weight = (heard + LEAST_WEIGHT) + (ignored + LEAST_WEIGHT);

        /* The updated belief and the unmoved one, merged with the same mean and covariance. */
        const double share = outlier_density > 0 ? (heard + LEAST_WEIGHT) / weight : 1;
        const double other = outlier_density > 0 ? (ignored + LEAST_WEIGHT) / weight : 0;
        const double shrink = share * (1 - other * surprise * surprise / total) / total;
        for (size_t i = 0; i < size; i++) {
            mean[i] += share * (cross[i] / total * surprise);
            for (size_t j = 0; j < size; j++) covariance[i * size + j] -= shrink * (cross[i] * cross[j]);
        }
        beliefs->weight[k] = weight;
        all_weight += weight;
        resting += weight * (heard / (heard + ignored + 1e-300)) * clip(cross[ESOH_HEALTH] / total, 0, 1);
    }
    for (size_t k = 0; k < count; k++) beliefs->weight[k] /= all_weight;
    return resting / all_weight;
}

void esoh_mixture_update_one(double *mean, double *covariance, size_t size, const double *reads, double value,
                             double variance, double most_sigmas, double *scratch) {
    double *cross = scratch;
    for (size_t i = 0; i < size; i++) cross[i] = dot(covariance + i * size, reads, size);
    const double surprise = value - dot(mean, reads, size), least = surprise * surprise / (most_sigmas * most_sigmas);
    const double expected = dot(cross, reads, size) + variance, total = least > expected ? least : expected;
    for (size_t i = 0; i < size; i++) {
        mean[i] += cross[i] * surprise / total;
        for (size_t j = 0; j < size; j++) covariance[i * size + j] -= cross[i] * cross[j] / total;
    }
}

static void exchange(double *a, double *b, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const double first = a[i];
        a[i] = b[i], b[i] = first;
    }
}

void esoh_mixture_settle(esoh_mixture *beliefs) {
    const size_t size = beliefs->size;
    double *weight = beliefs->weight;
    for (size_t leader = 0; leader < beliefs->paces; leader++) {
        const size_t rival = leader + beliefs->paces, jumped = rival + beliefs->paces;
        const double total = (weight[rival] + LEAST_WEIGHT) + (weight[jumped] + LEAST_WEIGHT);
        const double share = (weight[rival] + LEAST_WEIGHT) / total, other = (weight[jumped] + LEAST_WEIGHT) / total;
        double *mean = mean_of(beliefs, rival), *covariance = covariance_of(beliefs, rival);
        const double *its_mean = mean_of(beliefs, jumped), *its_covariance = covariance_of(beliefs, jumped);
        for (size_t i = 0; i < size; i++)
            for (size_t j = 0; j < size; j++)
                covariance[i * size + j] = share * covariance[i * size + j] + other * its_covariance[i * size + j] +
                                           share * other * ((mean[i] - its_mean[i]) * (mean[j] - its_mean[j]));
        for (size_t i = 0; i < size; i++) mean[i] = share * mean[i] + other * its_mean[i];
        weight[rival] = total;
        if (total > weight[leader]) {
            exchange(weight + leader, weight + rival, 1);
            exchange(mean_of(beliefs, leader), mean, size);
            exchange(covariance_of(beliefs, leader), covariance, size * size);
        }
    }
    beliefs->rows = 2;
}

static double chance_below(const esoh_mixture *beliefs, const double *sigmas, double health) {
    double sum = 0;
    for (size_t k = 0; k < beliefs->rows * beliefs->paces; k++) {
        const double z = (health - mean_of(beliefs, k)[ESOH_HEALTH]) / sigmas[k];
        /* The normal's integral, to 2e-4. */
        sum += beliefs->weight[k] / (1 + exp(-2 * z * (0.797885 + 0.035677 * z * z)));
    }
    return sum;
}

void esoh_mixture_quantiles(const esoh_mixture *beliefs, double added_variance, const double *levels, size_t count,
                            double *quantiles, double *scratch) {
    const size_t many = beliefs->rows * beliefs->paces;
    double *sigmas = scratch, *grid = scratch + many;
    size_t points = 0;
    for (size_t k = 0; k < many; k++) {
        sigmas[k] = sqrt(covariance_of(beliefs, k)[ESOH_HEALTH] + added_variance);
        /* Merge this belief's points into the rising grid, from the top. */
        size_t old = points;
        for (size_t fresh = ESOH_MIXTURE_GRID; fresh-- > 0;) {
            const double z = GRID_STEP * ((double)fresh - ESOH_MIXTURE_GRID / 2);
            const double point = mean_of(beliefs, k)[ESOH_HEALTH] + sigmas[k] * z;
            for (; old > 0 && grid[old - 1] > point; old--) grid[old + fresh] = grid[old - 1];
            grid[old + fresh] = point;
        }
        points += ESOH_MIXTURE_GRID;
    }
    const double least = chance_below(beliefs, sigmas, grid[0]), most = chance_below(beliefs, sigmas, grid[points - 1]);
    for (size_t n = 0; n < count; n++) {
        size_t low = 0, high = points - 1;
        double at_low = least, at_high = most;
        while (high - low > 1) {
            const size_t middle = (low + high) / 2;
            const double there = chance_below(beliefs, sigmas, grid[middle]);
            if (there <= levels[n]) low = middle, at_low = there;
            else high = middle, at_high = there;
        }
        const double between = (grid[high] - grid[low]) / (at_high - at_low) * (levels[n] - at_low) + grid[low];
        quantiles[n] = levels[n] <= least ? grid[0] : levels[n] >= most ? grid[points - 1] : between;
    }
}
