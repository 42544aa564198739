/* Private to esoh_trend.c: a sine and a logarithm, to a few units in the last place. Those of libm take over 6 kB of
 * a Cortex-M4's flash, and their last bit differs between machines, which can send a search another way. */
#ifndef ESOH_TREND_MATH_H
#define ESOH_TREND_MATH_H

#include <float.h>
#include <math.h>

#define TWO_PI 6.283185307179586

/* For angles of a few turns: each whole turn adds an error of about 1e-15. Never beyond -1 or 1. */
static double sine(double angle) {
    const double rounder = 6755399441055744.0; /* 1.5 * 2^52: adding it rounds to a whole number */
    const double shifted = angle / TWO_PI + rounder;
    double x = angle - (shifted - rounder) * TWO_PI, sum = 1;
    if (fabs(x) > TWO_PI / 4) x = copysign(TWO_PI / 2, x) - x;
    for (int k = 20; k > 0; k -= 2) sum = 1 - sum * (x * x / (k * (k + 1)));
    return fabs(x * sum) < 1 ? x * sum : copysign(1, x);
}

/* For x above 0, by the series of 2 atanh. Infinity and NaN pass through. */
static double logarithm(double x) {
    if (!(x <= DBL_MAX)) return x;
    int twos;
    double fraction = frexp(x, &twos), sum = 0;
    if (fraction < 0.7071) fraction *= 2, twos--;
    const double ratio = (fraction - 1) / (fraction + 1);
    for (int k = 21; k > 0; k -= 2) sum = sum * (ratio * ratio) + 2.0 / k;
    return twos * 0.6931471805599453 + ratio * sum;
}

#endif
