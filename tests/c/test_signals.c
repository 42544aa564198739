#include "check.h"
#include "esoh_signals.h"

enum { STRIDE = 5, ROWS = 400, ROOM = ROWS * ESOH_LONGEST_HOLD };

static void clock_repeats_drops_and_breaks_for_any_split(void) {
    static double rows[ROWS * STRIDE], want[ROOM], current[ROOM], voltage[ROOM];
    const int steps[] = {1, 1, 1, 1, 1, 0, 2, 3, ESOH_LONGEST_HOLD, ESOH_LONGEST_HOLD + 1, 5000};
    size_t wanted = 0;
    for (int k = 0, slot = -1; k < ROWS; k++) {
        const int step = k ? steps[piece(LENGTH(steps), LENGTH(steps)) - 1] : 1;
        slot += step;
        double *row = rows + k * STRIDE;
        row[0] = 100 + 2 * (slot + 0.8 * uniform() - 0.4), row[1] = k, row[2] = -k;
        if (step > ESOH_LONGEST_HOLD) want[wanted++] = MISSING;
        for (int copy = 0; copy < (step > ESOH_LONGEST_HOLD ? 1 : step); copy++) want[wanted++] = k;
    }
    for (size_t most = 1; most < 2000; most *= 12) {
        esoh_clock clock = {100, 2, -1};
        size_t filled = 0, written;
        for (size_t done = 0; done < ROWS; filled += written) {
            const size_t count = piece(most, ROWS - done), room = ESOH_LONGEST_HOLD - 1 + piece(most, most);
            done += esoh_clock_push(&clock, rows + done * STRIDE, STRIDE, count, current + filled, voltage + filled,
                                    room, &written);
            CHECK(written <= room);
        }
        CHECK(filled == wanted);
        for (size_t k = 0; k < wanted; k++) CHECK_NEAR(current[k], want[k], 0), CHECK_NEAR(voltage[k], -want[k], 0);
    }
}

static void step_back_is_the_largest_or_marks_a_missing_value(void) {
    double rows[] = {5, 1, 1, MISSING, 9, 1, 1, MISSING, 6, 1, 1, MISSING, 7, 1, 1, MISSING};
    CHECK(esoh_signals_step_back(rows, 4, 2, -HUGE_VAL) == 0 && esoh_signals_step_back(rows, 4, 4, 0) == 3);
    CHECK(esoh_signals_step_back(rows, 4, 4, 12) == 7);
    for (size_t column = 0; column < 3; column++) {
        rows[12 + column] = column == 1 ? HUGE_VAL : MISSING;
        CHECK(isnan(esoh_signals_step_back(rows, 4, 4, 0)));
        rows[12 + column] = 7;
    }
}

/* Returns whether the window is of use. */
static bool check_window(const double *current, const double *voltage, size_t window, float x, float y) {
    const double n = (double)window;
    double mean_x = 0, mean_y = 0, xx = 0, yy = 0, xy = 0;
    for (size_t k = 0; k < window; k++) mean_x += current[k] / n, mean_y += voltage[k] / n;
    for (size_t k = 0; k < window; k++) {
        const double a = current[k] - mean_x, b = voltage[k] - mean_y;
        xx += a * a / n, yy += b * b / n, xy += a * b / n;
    }
    const bool usable = xx > 1e-20 && yy > 1e-20 && fabs(xy) >= 0.5 * sqrt(xx * yy);
    CHECK_NEAR(x, usable ? (current[window / 2] - mean_x) / sqrt(xx) : MISSING, 1e-6);
    CHECK_NEAR(y, usable ? (voltage[window / 2] - mean_y) / sqrt(yy) : MISSING, 1e-6);
    digest(x), digest(y);
    return usable;
}

/* A break at the start and one later, a steady stretch, and a stretch in which the voltage is only noise. */
static void normalisation_matches_a_window_at_a_time(void) {
    const size_t shapes[][2] = {{1, 1}, {32, 32}, {47, 32}, {48, 32}, {500, 33}, {611, 40}};
    size_t used = 0, unused = 0;
    for (size_t n = 0; n < LENGTH(shapes); n++) {
        const size_t count = shapes[n][0], window = shapes[n][1], outputs = count - window + 1;
        double *current = allocate(count, sizeof *current), *voltage = allocate(count, sizeof *voltage);
        float *x = allocate(outputs, sizeof *x), *y = allocate(outputs, sizeof *y);
        for (size_t k = 0; k < count; k++) {
            const bool steady = k / 100 == 2;
            current[k] = steady ? 3 : 10 * normal();
            voltage[k] = steady ? 12 : 12 + 0.01 * normal() + (k / 100 == 3 ? 0 : 0.01 * current[k]);
            if (k % 130 == 0 && n % 2 == 0) current[k] = voltage[k] = MISSING;
        }
        esoh_signals_normalise(current, voltage, count, window, x, y);
        for (size_t k = 0; k < outputs; k++) {
            if (check_window(current + k, voltage + k, window, x[k], y[k])) used++;
            else unused++;
        }
        free(current), free(voltage), free(x), free(y);
    }
    CHECK(used > 300 && unused > 300);
}

/* Lengths and lags on each side of the kernel's blocks, and more lags than values. */
static void correlation_matches_plain_sums(void) {
    const size_t shapes[][2] = {{1, 1}, {5, 140}, {511, 127}, {512, 128}, {513, 129}, {1100, 260}};
    for (size_t n = 0; n < LENGTH(shapes); n++) {
        const size_t count = shapes[n][0], lags = shapes[n][1];
        float *values = allocate(count, sizeof *values);
        double *sums = allocate(lags, sizeof *sums);
        for (size_t k = 0; k < count; k++) values[k] = uniform() < 0.05 ? NAN : (float)normal();
        for (size_t lag = 0; lag < lags; lag++) sums[lag] = 9;
        esoh_signals_correlate(values, count, lags, sums);
        for (size_t lag = 0; lag < lags; lag++) {
            double want = 0;
            for (size_t k = lag; k < count; k++)
                if (!isnan(values[k] + values[k - lag])) want += (double)values[k] * (double)values[k - lag];
            CHECK_NEAR(sums[lag], want, 1e-6 * (double)count);
            digest(sums[lag]);
        }
        free(values), free(sums);
    }
}

/* One wild sample, in each lane and in the tail, puts a faint signal elsewhere below the floor of rounding. */
static void variance_is_judged_against_the_largest_sample(void) {
    enum { COUNT = 43, WINDOW = 8 };
    for (size_t wild = WINDOW; wild <= COUNT; wild++) {
        double signal[2][COUNT];
        float x[COUNT], y[COUNT];
        for (size_t k = 0; k < COUNT; k++) signal[0][k] = signal[1][k] = 1e-6 * (double)k;
        if (wild < COUNT) signal[wild / 8 % 2][wild] = 1;
        esoh_signals_normalise(signal[0], signal[1], COUNT, WINDOW, x, y);
        CHECK((isnan(x[0]) != 0) == (wild < COUNT));
    }
}

int main(void) {
    RUN(clock_repeats_drops_and_breaks_for_any_split);
    RUN(step_back_is_the_largest_or_marks_a_missing_value);
    RUN(normalisation_matches_a_window_at_a_time);
    RUN(variance_is_judged_against_the_largest_sample);
    RUN(correlation_matches_plain_sums);
    return failures != 0;
}
