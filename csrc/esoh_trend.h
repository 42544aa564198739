/* Holt's method and ARIMA, fitted by maximum likelihood to an evenly spaced series of finite values.
 * All memory is the caller's or on the stack (under 3 kB), and models hold no pointers. */
#ifndef ESOH_TREND_H
#define ESOH_TREND_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { ESOH_ARIMA_MOST_TERMS = 5, ESOH_ARIMA_MOST_DIFFERENCES = 2, ESOH_ARIMA_STATES = ESOH_ARIMA_MOST_TERMS + 1 };

typedef struct {
    double alpha, beta;  /* smoothing of the level and of the slope, each from 0 to 1 */
    double level, slope; /* at the last value */
    double variance;     /* of the one-step errors */
} esoh_holt;

/* Fit alpha, beta and the first level and slope to `count` values, 3 or more. */
void esoh_holt_fit(esoh_holt *model, const double *values, size_t count);

/* Write the mean and the standard deviation of each of the next `steps` values. */
void esoh_holt_forecast(const esoh_holt *model, size_t steps, double *mean, double *deviation);

/* After d differences, less `mean`: x[t] = ar[0] x[t-1] + ... + e[t] + ma[0] e[t-1] + ... */
typedef struct {
    size_t p, d, q;
    double ar[ESOH_ARIMA_STATES], ma[ESOH_ARIMA_STATES]; /* 0 past p and q */
    double mean;                                         /* fitted if d is 0 or 1, else 0 */
    double variance;                                     /* of e */
    double log_likelihood;
    double last[ESOH_ARIMA_MOST_DIFFERENCES]; /* the last value, and the last difference */
    double state[ESOH_ARIMA_STATES];          /* the Kalman filter's, for the next step */
    double covariance[ESOH_ARIMA_STATES * ESOH_ARIMA_STATES]; /* in units of `variance` */
} esoh_arima;

/* Fit a stationary, invertible model by its exact likelihood. p and q are at most ESOH_ARIMA_MOST_TERMS, d is at
 * most ESOH_ARIMA_MOST_DIFFERENCES, and `count` exceeds d + 1. */
void esoh_arima_fit(esoh_arima *model, size_t p, size_t d, size_t q, const double *values, size_t count);

/* Write the mean and the standard deviation of each of the next `steps` values. */
void esoh_arima_forecast(const esoh_arima *model, size_t steps, double *mean, double *deviation);

#ifdef __cplusplus
}
#endif

#endif
