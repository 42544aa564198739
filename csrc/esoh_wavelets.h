/* The segmentation step of symbolic filtering: a bank of long filters, applied by FFT, and the choice of the samples
 * at which one of them answers strongly. All memory is caller-owned, and arithmetic is in double precision.
 * It takes 64 kB or more, so it suits a gateway; `edgesoh embed` gives a microcontroller the filters themselves. */
#ifndef ESOH_WAVELETS_H
#define ESOH_WAVELETS_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    size_t filters, taps;
    size_t size;    /* of the FFT */
    double *tables; /* constant after esoh_bank_init, so threads may share a bank */
} esoh_bank;

/* The size of FFT that suits filters of `taps` values. */
size_t esoh_bank_size(size_t taps);

/* `responses` has a row of `taps` values for each filter. `size` is a power of 4, at least 64 and at least `taps`.
 * `tables` has 2 * `size` * (`filters` + 1) entries, and `work` 4 * `size`. */
void esoh_bank_init(esoh_bank *bank, const double *responses, size_t filters, size_t taps, size_t size, double *tables,
                    double *work);

/* Convolve `count` >= taps values, in which NaN counts as zero, with each filter. `coefficients` gets a row for each,
 * of the `count` - taps + 1 sums that lie wholly within the values. `work` has 4 * size entries.
 * One pass makes 2 * (size - taps + 1) sums; calls that start at multiples of that round alike. */
void esoh_bank_apply(const esoh_bank *bank, const float *values, size_t count, double *coefficients, double *work);

/* Copy to `kept_x` and `kept_y` each of `count` points at which y is NaN, or the size of a coefficient reaches its
 * scale's threshold. `coefficients` has a row a scale or, if `paired`, a real and an imaginary row.
 * The outputs have room for `count`. Returns how many were kept. */
size_t esoh_wavelets_select(const double *coefficients, const double *thresholds, size_t scales, bool paired,
                            const float *x, const float *y, size_t count, float *kept_x, float *kept_y);

#ifdef __cplusplus
}
#endif

#endif
