#include "check.h"
#include "esoh_wavelets.h"

enum { FILTERS = 2 };

static void check_bank(size_t size, size_t taps, size_t outputs) {
    const size_t count = outputs + taps - 1;
    double *responses = allocate(FILTERS * taps, sizeof(double)), *got = allocate(FILTERS * outputs, sizeof(double));
    double *tables = allocate(2 * size * (FILTERS + 1), sizeof(double)), *work = allocate(4 * size, sizeof(double));
    float *values = allocate(count, sizeof *values);
    for (size_t k = 0; k < FILTERS * taps; k++) responses[k] = uniform() - 0.5;
    for (size_t k = 0; k < count; k++) values[k] = uniform() < 0.05 ? NAN : (float)uniform();
    esoh_bank bank;
    esoh_bank_init(&bank, responses, FILTERS, taps, size, tables, work);
    esoh_bank_apply(&bank, values, count, got, work);
    for (size_t filter = 0; filter < FILTERS; filter++) {
        for (size_t k = 0; k < outputs; k++) {
            double sum = 0;
            for (size_t tap = 0; tap < taps; tap++)
                if (!isnan(values[k + tap])) sum += (double)values[k + tap] * responses[(filter + 1) * taps - 1 - tap];
            CHECK_NEAR(got[filter * outputs + k], sum, 1e-13);
            digest(got[filter * outputs + k]);
        }
    }
    free(responses), free(got), free(tables), free(work), free(values);
}

/* Lengths that end within, and exactly at, each half of a pass. */
static void filters_match_plain_sums(void) {
    const size_t lengths[] = {1, 43, 44, 45, 87, 88, 89, 300};
    for (size_t k = 0; k < LENGTH(lengths); k++) check_bank(64, 21, lengths[k]);
    check_bank(64, 1, 150), check_bank(64, 64, 5), check_bank(256, 101, 400), check_bank(16384, 9, 50);
    check_bank(esoh_bank_size(7), 7, 4200);
}

static void size_leaves_a_third_of_a_pass_for_output(void) {
    CHECK(esoh_bank_size(1) == 4096 && esoh_bank_size(2731) == 4096 && esoh_bank_size(2732) == 16384);
}

/* Whole numbers, so that many sizes equal their threshold. */
static void points_are_kept_at_a_threshold_or_a_break(void) {
    const double thresholds[] = {4, 5};
    for (size_t parts = 1; parts <= 2; parts++) {
        for (size_t count = 1; count < 300; count += 21) {
            double *rows = allocate(2 * parts * count, sizeof *rows);
            float *x = allocate(count, sizeof *x), *y = allocate(count, sizeof *y);
            float *kept_x = allocate(count, sizeof *x), *kept_y = allocate(count, sizeof *y);
            for (size_t k = 0; k < 2 * parts * count; k++) rows[k] = floor(2.5 * normal());
            for (size_t k = 0; k < count; k++) x[k] = (float)k, y[k] = uniform() < 0.1 ? NAN : -x[k];
            const size_t kept = esoh_wavelets_select(rows, thresholds, 2, parts == 2, x, y, count, kept_x, kept_y);
            size_t wanted = 0;
            for (size_t k = 0; k < count; k++) {
                bool keep = isnan(y[k]);
                for (size_t scale = 0; scale < 2; scale++) {
                    const double *at = rows + scale * parts * count + k;
                    keep = keep || hypot(at[0], parts == 2 ? at[count] : 0) > thresholds[scale] - 1e-9;
                }
                if (!keep) continue;
                CHECK(kept_x[wanted] == x[k]);
                CHECK_NEAR(kept_y[wanted++], y[k], 0);
            }
            CHECK(kept == wanted);
            free(rows), free(x), free(y), free(kept_x), free(kept_y);
        }
    }
}

int main(void) {
    RUN(filters_match_plain_sums);
    RUN(size_leaves_a_third_of_a_pass_for_output);
    RUN(points_are_kept_at_a_threshold_or_a_break);
    return failures != 0;
}
