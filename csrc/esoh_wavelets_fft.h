/* Private: a radix-4 FFT for convolution. A signal is `size` real parts and then `size` imaginary parts. The spectrum
 * is in an order of its own, which the inverse expects, so nothing is sorted. The loops are written for the compiler
 * to vectorise, and are inlined so that the AVX2 path gets its own copy. */
#ifndef ESOH_WAVELETS_FFT_H
#define ESOH_WAVELETS_FFT_H

#include <math.h>
#include <stddef.h>

#include "esoh_signals_vector.h"

enum { TILE = 16, CACHED = 1024 }; /* CACHED numbers fit the first cache, and go through all their stages at once */

typedef struct {
    double re, im;
} number;

typedef struct {
    number a, b, c, d;
} quartet;

ESOH_INLINED number times(number one, double re, double im) {
    return (number){one.re * re - one.im * im, one.re * im + one.im * re};
}

/* The transform of four numbers. With b and d exchanged, before or after, it is the inverse. */
ESOH_INLINED quartet transform_four(number a, number b, number c, number d) {
    const number even = {a.re + c.re, a.im + c.im}, odd = {b.re + d.re, b.im + d.im};
    const number near = {a.re - c.re, a.im - c.im}, far = {b.re - d.re, b.im - d.im};
    return (quartet){{even.re + odd.re, even.im + odd.im},
                     {near.re + far.im, near.im - far.re},
                     {even.re - odd.re, even.im - odd.im},
                     {near.re - far.im, near.im + far.re}};
}

/* The stage that splits a stretch into quarters of length n has six rows of n, from entry 2 * n - 8: the real and
 * imaginary parts of w, w^2 and w^3. Halving angles needs no cos(), whose last bit differs between libraries. */
static void make_twiddles(double *twiddles, size_t size) {
    for (size_t n = 4; n < size; n *= 4) {
        double *w = twiddles + 2 * n - 8;
        number root = {0, -1};
        w[0] = 1, w[n] = 0;
        for (size_t step = n / 2; step; step /= 2) {
            root.re = sqrt((1 + root.re) / 2);
            root.im /= 2 * root.re;
            for (size_t k = 0; k < n; k += 2 * step) {
                const number turned = times(root, w[k], w[n + k]);
                w[k + step] = turned.re, w[n + k + step] = turned.im;
            }
        }
        for (size_t k = 0; k < n; k++) {
            const number square = times((number){w[k], w[n + k]}, w[k], w[n + k]), cube = times(square, w[k], w[n + k]);
            w[2 * n + k] = square.re, w[3 * n + k] = square.im, w[4 * n + k] = cube.re, w[5 * n + k] = cube.im;
        }
    }
}

/* Each quarter has its own pointer, as the compiler must know that they do not overlap. */
ESOH_INLINED void butterflies(int inverse, size_t n, const double *restrict w, double *restrict a_re,
                              double *restrict b_re, double *restrict c_re, double *restrict d_re,
                              double *restrict a_im, double *restrict b_im, double *restrict c_im,
                              double *restrict d_im) {
    for (size_t k = 0; k < n; k++) {
        quartet q = {{a_re[k], a_im[k]}, {b_re[k], b_im[k]}, {c_re[k], c_im[k]}, {d_re[k], d_im[k]}};
        if (inverse) {
            q = transform_four(q.a, times(q.d, w[4 * n + k], -w[5 * n + k]), times(q.c, w[2 * n + k], -w[3 * n + k]),
                               times(q.b, w[k], -w[n + k]));
        } else {
            q = transform_four(q.a, q.b, q.c, q.d);
            q.b = times(q.b, w[k], w[n + k]);
            q.c = times(q.c, w[2 * n + k], w[3 * n + k]);
            q.d = times(q.d, w[4 * n + k], w[5 * n + k]);
        }
        a_re[k] = q.a.re, b_re[k] = q.b.re, c_re[k] = q.c.re, d_re[k] = q.d.re;
        a_im[k] = q.a.im, b_im[k] = q.b.im, c_im[k] = q.c.im, d_im[k] = q.d.im;
    }
}

/* On the `length` numbers from `re`, within a signal of `size`. */
ESOH_INLINED void stage(int inverse, size_t n, const double *twiddles, double *re, size_t length, size_t size) {
    for (double *im = re + size, *end = re + length; re < end; re += 4 * n, im += 4 * n)
        butterflies(inverse, n, twiddles + 2 * n - 8, re, re + n, re + 2 * n, re + 3 * n, im, im + n, im + 2 * n,
                    im + 3 * n);
}

/* The stage on neighbours, which has no twiddles. It turns 4 * TILE numbers into one tile of the spectrum: rows of
 * TILE for the real parts of a to d, then for the imaginary. Rows as far apart as a signal's would evict each other. */
ESOH_INLINED void last_stage(const double *restrict re, const double *restrict im, double *restrict tile) {
    for (size_t k = 0; k < TILE; k++, re += 4, im += 4, tile++) {
        const quartet q = transform_four((number){re[0], im[0]}, (number){re[1], im[1]}, (number){re[2], im[2]},
                                         (number){re[3], im[3]});
        tile[0] = q.a.re, tile[TILE] = q.b.re, tile[2 * TILE] = q.c.re, tile[3 * TILE] = q.d.re;
        tile[4 * TILE] = q.a.im, tile[5 * TILE] = q.b.im, tile[6 * TILE] = q.c.im, tile[7 * TILE] = q.d.im;
    }
}

ESOH_INLINED number product(const double *one, const double *other, size_t row) {
    return times((number){one[row * TILE], one[(row + 4) * TILE]}, other[row * TILE], other[(row + 4) * TILE]);
}

ESOH_INLINED void undo_last_stage(const double *restrict one, const double *restrict other, double *restrict re,
                                  double *restrict im) {
    for (size_t k = 0; k < TILE; k++, one++, other++, re += 4, im += 4) {
        const quartet q = transform_four(product(one, other, 0), product(one, other, 3), product(one, other, 2),
                                         product(one, other, 1));
        re[0] = q.a.re, re[1] = q.b.re, re[2] = q.c.re, re[3] = q.d.re;
        im[0] = q.a.im, im[1] = q.b.im, im[2] = q.c.im, im[3] = q.d.im;
    }
}

/* The inverse's first two stages, on `length` numbers. */
typedef void first_stages(const double *twiddles, const double *one, const double *other, double *re, size_t length,
                          size_t size);

static void begin_inverse(const double *twiddles, const double *one, const double *other, double *re, size_t length,
                          size_t size) {
    for (size_t k = 0; k < length; k += 4 * TILE) undo_last_stage(one + 2 * k, other + 2 * k, re + k, re + size + k);
    stage(1, 4, twiddles, re, length, size);
}

/* Spoils `signal`. */
ESOH_INLINED void to_spectrum(const double *twiddles, size_t size, double *signal, double *spectrum) {
    const size_t part = size < CACHED ? size : CACHED;
    for (size_t n = size / 4; n >= part; n /= 4) stage(0, n, twiddles, signal, size, size);
    for (size_t start = 0; start < size; start += part) {
        for (size_t n = part / 4; n > 4; n /= 4) stage(0, n, twiddles, signal + start, part, size);
        stage(0, 4, twiddles, signal + start, part, size); /* a known length makes one vector, with no loop */
        for (size_t k = start; k < start + part; k += 4 * TILE)
            last_stage(signal + k, signal + size + k, spectrum + 2 * k);
    }
}

/* The signal whose spectrum is the product of two, times `size`. */
ESOH_INLINED void from_product(first_stages *begin, const double *twiddles, size_t size, const double *one,
                               const double *other, double *signal) {
    const size_t part = size < CACHED ? size : CACHED;
    for (size_t start = 0; start < size; start += part) {
        begin(twiddles, one + 2 * start, other + 2 * start, signal + start, part, size);
        for (size_t n = 16; n < part; n *= 4) stage(1, n, twiddles, signal + start, part, size);
    }
    for (size_t n = part; n < size; n *= 4) stage(1, n, twiddles, signal, size, size);
}

#endif
