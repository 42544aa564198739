/* Private to esoh_window_fit.c: adds points to the open segment LANES at a time, for as long as nothing else happens.
 * A cut, a value that is not finite and a move of the base line are left to step(). Terms and tests are worked out
 * side by side, but each sum still takes its terms in order, so the bits are those of step().
 * 32-bit NEON has no doubles, and takes the portable path. */
#ifndef ESOH_WINDOW_FIT_VECTOR_H
#define ESOH_WINDOW_FIT_VECTOR_H

#include "esoh_vector.h"
#include "esoh_window_fit.h"

/* `sums` holds rr, r, xr and xx at one point. add_in_order() takes each lane's terms, and gives each lane's sums;
 * it returns those of the last lane. */
#if defined(ESOH_AVX2)

#define HAS_VECTORS esoh_has_avx2()
#define FOR_VECTORS ESOH_FOR_AVX2
#define RANKS {0, 1, 2, 3}
enum { LANES = 4 };
typedef __m256d lanes;
typedef __m256d sums;

FOR_VECTORS static inline lanes load(const double *values) { return _mm256_loadu_pd(values); }
FOR_VECTORS static inline bool all_at_most(lanes a, lanes b) {
    return !_mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_NLE_UQ));
}
FOR_VECTORS static inline sums sums_of(const esoh_window_fit *fit) { return (sums){fit->rr, fit->r, fit->xr, fit->xx}; }
FOR_VECTORS static inline double sum_at(sums all, int which) { return all[which]; }

FOR_VECTORS static inline void transpose(lanes *a, lanes *b, lanes *c, lanes *d) {
    const lanes even_ab = _mm256_unpacklo_pd(*a, *b), odd_ab = _mm256_unpackhi_pd(*a, *b);
    const lanes even_cd = _mm256_unpacklo_pd(*c, *d), odd_cd = _mm256_unpackhi_pd(*c, *d);
    *a = _mm256_permute2f128_pd(even_ab, even_cd, 0x20), *b = _mm256_permute2f128_pd(odd_ab, odd_cd, 0x20);
    *c = _mm256_permute2f128_pd(even_ab, even_cd, 0x31), *d = _mm256_permute2f128_pd(odd_ab, odd_cd, 0x31);
}

FOR_VECTORS static inline sums add_in_order(sums before, lanes *a, lanes *b, lanes *c, lanes *d) {
    transpose(a, b, c, d);
    *a += before, *b += *a, *c += *b, *d += *c;
    const sums after = *d;
    transpose(a, b, c, d);
    return after;
}

#elif defined(ESOH_NEON) && defined(__aarch64__) && defined(__GNUC__)

#define HAS_VECTORS true
#define FOR_VECTORS
#define RANKS {0, 1}
enum { LANES = 2 };
typedef float64x2_t lanes;
typedef struct {
    lanes low, high;
} sums;

static inline lanes load(const double *values) { return vld1q_f64(values); }
static inline bool all_at_most(lanes a, lanes b) { return vminvq_u32(vreinterpretq_u32_u64(vcleq_f64(a, b))); }
static inline sums sums_of(const esoh_window_fit *fit) { return (sums){{fit->rr, fit->r}, {fit->xr, fit->xx}}; }
static inline double sum_at(sums all, int which) { return which < 2 ? all.low[which % 2] : all.high[which % 2]; }

static inline lanes add_pair_in_order(lanes before, lanes *a, lanes *b) {
    const lanes first = before + vzip1q_f64(*a, *b), second = first + vzip2q_f64(*a, *b);
    *a = vzip1q_f64(first, second), *b = vzip2q_f64(first, second);
    return second;
}

static inline sums add_in_order(sums before, lanes *a, lanes *b, lanes *c, lanes *d) {
    return (sums){add_pair_in_order(before.low, a, b), add_pair_in_order(before.high, c, d)};
}

#endif

#if defined(HAS_VECTORS)

/* Up to this x, the sum of x is exact, and so may come from a formula. */
#define MOST_EXACT_X 67108864.0

/* A segment of LONG_SEGMENT points or more is tested once for each STRIDE, until that shows that a cut may be near. */
enum { STRIDE = 32, LONG_SEGMENT = 256 };

/* No point lowers the best line's sum of squared errors. So if it is within the first point's allowance after the
 * last, no point of the stride was a cut. Rounding moves this test and step()'s by a few n^2 2^-53 of rr at the very
 * most, unless numbers are subnormal; the margin is 512 times that. NaN and infinity fail. */
FOR_VECTORS static inline bool far_from_a_cut(sums after, double n, double x, double threshold) {
    const double rr = sum_at(after, 0), r = sum_at(after, 1), xr = sum_at(after, 2), xx = sum_at(after, 3);
    const double excess = rr * (1 + n * n * 0x1p-44) - threshold * (n - (STRIDE - 1));
    const double spread = n * xx - x * x, cross = n * xr - x * r;
    return threshold > 1e-200 && (n * excess - r * r) * spread < cross * cross;
}

/* Returns how many of the values were added. */
FOR_VECTORS static size_t grow_by_vectors(esoh_window_fit *fit, const double *values, size_t count) {
    const double first = (double)(int64_t)(fit->position - fit->start), before_rebase = fit->rebase_at - fit->n - 1;
    const double most = before_rebase < MOST_EXACT_X - first ? before_rebase : MOST_EXACT_X - first;
    if (!(fit->n >= 2 && most >= LANES)) return 0;
    if (most < (double)count) count = (size_t)most;

    const double level = fit->base_level, slope = fit->base_slope, threshold = fit->threshold;
    const double n_less_x = fit->n + 1 - first, x_of_holes = first * (first - 1) / 2 - fit->x;
    lanes at = (lanes)RANKS + first;
    sums kept = sums_of(fit);
    size_t done = 0;
    for (; fit->n >= LONG_SEGMENT && done + STRIDE <= count; done += STRIDE) {
        sums later = kept;
        lanes ahead = at;
#pragma GCC unroll 1 /* unrolled, it takes 1.5 times as long */
        for (size_t k = 0; k < STRIDE; k += LANES, ahead += (double)LANES) {
            const lanes off = (load(values + done + k) - level) - slope * ahead;
            lanes rr = off * off, r = off, xr = ahead * off, xx = ahead * ahead;
            later = add_in_order(later, &rr, &r, &xr, &xx);
        }
        const double last = ahead[0] - 1;
        if (!far_from_a_cut(later, last + n_less_x, last * (last + 1) / 2 - x_of_holes, threshold)) break;
        kept = later, at = ahead;
    }
    for (; done + LANES <= count; done += LANES, at += (double)LANES) {
        const lanes n = at + n_less_x, off = (load(values + done) - level) - slope * at;
        lanes rr = off * off, r = off, xr = at * off, xx = at * at;
        const sums later = add_in_order(kept, &rr, &r, &xr, &xx);
        /* rr and n only grow, so this one comparison mostly clears every lane. NaN and infinity fail both tests. */
        if (!(sum_at(later, 0) < threshold * n[0])) {
            const lanes x = at * (at + 1.0) / 2.0 - x_of_holes;
            const lanes excess = rr - threshold * n, spread = n * xx - x * x, cross = n * xr - x * r;
            if (!all_at_most((n * excess - r * r) * spread, cross * cross)) break;
        }
        kept = later;
    }
    fit->rr = sum_at(kept, 0), fit->r = sum_at(kept, 1), fit->xr = sum_at(kept, 2), fit->xx = sum_at(kept, 3);
    fit->x = at[0] * (at[0] - 1) / 2 - x_of_holes;
    fit->n += at[0] - first;
    fit->position += done;
    return done;
}

#endif

#endif
