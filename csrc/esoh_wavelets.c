#include "esoh_wavelets.h"

#include <stdint.h>
#include <string.h>

#include "esoh_wavelets_fft.h"
#if defined(ESOH_AVX2)
#include "esoh_wavelets_avx2.h"
#endif

enum { LEAST_SIZE = 4096, CHUNK = 64 };

static size_t least(size_t one, size_t other) { return one < other ? one : other; }

size_t esoh_bank_size(size_t taps) {
    size_t size = LEAST_SIZE;
    while (size < taps + taps / 2) size *= 4; /* a third or more of each pass is then of use */
    return size;
}

void esoh_bank_init(esoh_bank *bank, const double *responses, size_t filters, size_t taps, size_t size, double *tables,
                    double *work) {
    *bank = (esoh_bank){filters, taps, size, tables};
    make_twiddles(tables, size);
    for (size_t filter = 0; filter < filters; filter++) {
        memset(work, 0, 2 * size * sizeof *work);
        for (size_t k = 0; k < taps; k++) work[k] = responses[filter * taps + k] / (double)size;
        to_spectrum(tables, size, work, tables + 2 * size * (filter + 1));
    }
}

ESOH_INLINED void fill(double *restrict part, size_t size, const float *restrict values, size_t count) {
    for (size_t k = 0; k < count; k++) part[k] = (double)known_or_zero(values + k);
    memset(part + count, 0, (size - count) * sizeof *part);
}

/* Overlap and save. The filters are real, so one stretch rides in the real parts and the next in the imaginary. */
ESOH_INLINED void apply(first_stages *begin, const esoh_bank *bank, const float *values, size_t count,
                        double *coefficients, double *work) {
    const size_t size = bank->size, overlap = bank->taps - 1, step = size - overlap, outputs = count - overlap;
    double *spectrum = work + 2 * size;
    for (size_t done = 0; done < outputs; done += 2 * step) {
        const size_t first = least(step, outputs - done), second = least(step, outputs - done - first);
        fill(work, size, values + done, first + overlap);
        fill(work + size, size, values + done + first, second ? second + overlap : 0);
        to_spectrum(bank->tables, size, work, spectrum);
        for (size_t filter = 0; filter < bank->filters; filter++) {
            double *row = coefficients + filter * outputs + done;
            from_product(begin, bank->tables, size, spectrum, bank->tables + 2 * size * (filter + 1), work);
            memcpy(row, work + overlap, first * sizeof *row);
            memcpy(row + first, work + size + overlap, second * sizeof *row);
        }
    }
}

#if defined(ESOH_AVX2)
ESOH_FOR_AVX2 static void apply_avx2(const esoh_bank *bank, const float *values, size_t count, double *coefficients,
                                     double *work) {
    apply(begin_inverse_avx2, bank, values, count, coefficients, work);
}
#endif

void esoh_bank_apply(const esoh_bank *bank, const float *values, size_t count, double *coefficients, double *work) {
#if defined(ESOH_AVX2)
    if (esoh_has_avx2()) {
        apply_avx2(bank, values, count, coefficients, work);
        return;
    }
#endif
    apply(begin_inverse, bank, values, count, coefficients, work);
}

size_t esoh_wavelets_select(const double *coefficients, const double *thresholds, size_t scales, bool paired,
                            const float *x, const float *y, size_t count, float *kept_x, float *kept_y) {
    size_t done = 0, kept = 0;
#if defined(ESOH_AVX2)
    if (esoh_has_avx2()) {
        kept = select_fours(coefficients, thresholds, scales, paired, x, y, count, kept_x, kept_y);
        done = count - count % 4;
    }
#endif
    for (; done < count; done += CHUNK) {
        const size_t size = least(CHUNK, count - done);
        uint64_t keep[CHUNK]; /* as wide as a coefficient, so that comparisons vectorise */
        for (size_t k = 0; k < size; k++) keep[k] = y[done + k] != y[done + k];
        for (size_t scale = 0; scale < scales; scale++) {
            const double threshold = thresholds[scale], *row = coefficients + (paired ? 2 : 1) * scale * count + done;
            if (paired)
                for (size_t k = 0; k < size; k++)
                    keep[k] |= row[k] * row[k] + row[count + k] * row[count + k] >= threshold * threshold;
            else
                for (size_t k = 0; k < size; k++) keep[k] |= fabs(row[k]) >= threshold;
        }
        for (size_t k = 0; k < size; k++) {
            kept_x[kept] = x[done + k], kept_y[kept] = y[done + k];
            kept += (size_t)keep[k];
        }
    }
    return kept;
}
