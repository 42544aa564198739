#include "esoh_screen.h"

#include <math.h>
#include <string.h>

#define NEVER_A_GAP_S 120.0
#define ALWAYS_A_GAP_S 3630.0 /* an hour, with room for jitter */
#define LONGEST_QUIET_S 1500.0
#define GAP_OVER_USUAL 4.0
#define STALE_TEMPERATURE_S 600.0
#define COLDEST_C (-60.0)
#define HOTTEST_C 130.0

void esoh_screen_init(esoh_screen *screen, const esoh_screen_limits *limits, size_t width, double *held) {
    memset(screen, 0, sizeof *screen);
    screen->limits = *limits;
    screen->width = width;
    screen->held = held;
    held[ESOH_TIME] = -INFINITY;
}

static bool usable(esoh_screen *screen, const double *row) {
    const esoh_screen_limits *limits = &screen->limits;
    if (!isfinite(row[ESOH_TIME]) || isnan(row[ESOH_CURRENT]) || isnan(row[ESOH_VOLTAGE])) {
        screen->tally.blank++;
    } else if (row[ESOH_TIME] <= screen->held[ESOH_TIME]) {
        screen->tally.out_of_order++;
    } else if (row[ESOH_VOLTAGE] < limits->min_v || row[ESOH_VOLTAGE] > limits->max_v ||
               fabs(row[ESOH_CURRENT]) > limits->max_a) {
        screen->tally.impossible++;
    } else {
        return true;
    }
    return false;
}

/* Loggers that write on change fall silent in a rest or a voltage hold, and nothing is lost by it. */
static bool quiet_between(const esoh_screen_limits *limits, const double *a, const double *b) {
    bool resting = fabs(a[ESOH_CURRENT]) <= limits->rest_a && fabs(b[ESOH_CURRENT]) <= limits->rest_a;
    bool holding = a[ESOH_VOLTAGE] >= limits->hold_v && b[ESOH_CURRENT] > 0 && b[ESOH_CURRENT] <= a[ESOH_CURRENT];
    return (resting || holding) && fabs(b[ESOH_VOLTAGE] - a[ESOH_VOLTAGE]) <= limits->still_v;
}

static bool gap_before(const esoh_screen *screen, const double *row, double interval_s) {
    const double *recent_s = screen->intervals_s;
    if (interval_s <= NEVER_A_GAP_S) return false;
    if (interval_s > ALWAYS_A_GAP_S) return true;
    double usual_s = fmax(recent_s[0], fmax(recent_s[1], recent_s[2]));
    if (usual_s == 0 || interval_s <= GAP_OVER_USUAL * usual_s) return false;
    /* The same long interval twice running is a logger that has slowed down. */
    if (fabs(interval_s - screen->last_gap_s) <= 0.02 * interval_s) return false;
    return interval_s > LONGEST_QUIET_S || !quiet_between(&screen->limits, screen->held, row);
}

/* +1 if `value` is more than `margin` above both neighbours, -1 if below both, else 0. */
static int stands_out(double before, double value, double after, double margin) {
    if (value - before > margin && value - after > margin) return 1;
    if (before - value > margin && after - value > margin) return -1;
    return 0;
}

static bool moves_with(int side, double before, double value, double after, double margin) {
    return side * (value - before) > margin || side * (value - after) > margin;
}

/* A real pulse moves current and voltage together; a fault of the measurement moves only one. */
static bool held_is_spike(const esoh_screen *screen, const double *next) {
    const esoh_screen_limits *limits = &screen->limits;
    double amps = screen->held[ESOH_CURRENT], volts = screen->held[ESOH_VOLTAGE];
    int side = stands_out(screen->before_v, volts, next[ESOH_VOLTAGE], limits->spike_v);
    if (side && !moves_with(side, screen->before_a, amps, next[ESOH_CURRENT], limits->echo_a)) return true;
    side = stands_out(screen->before_a, amps, next[ESOH_CURRENT], limits->spike_a);
    return side && !moves_with(side, screen->before_v, volts, next[ESOH_VOLTAGE], limits->echo_v);
}

static void hold(esoh_screen *screen, const double *row, bool after_gap) {
    double *held = screen->held;
    double celsius = row[ESOH_TEMPERATURE];
    if (celsius >= COLDEST_C && celsius <= HOTTEST_C) screen->temperature_s = row[ESOH_TIME];
    else if (after_gap || row[ESOH_TIME] - screen->temperature_s > STALE_TEMPERATURE_S) celsius = (double)NAN;
    else celsius = held[ESOH_TEMPERATURE];
    memcpy(held, row, screen->width * sizeof *row);
    held[ESOH_TEMPERATURE] = celsius;

    /* One impossible cell voltage puts the whole reply in doubt. */
    double cells = (double)(screen->width - ESOH_FIRST_CELL);
    bool trusted = true;
    for (size_t k = ESOH_FIRST_CELL; k < screen->width; k++)
        trusted = trusted && row[k] * cells >= screen->limits.min_v && row[k] * cells <= screen->limits.max_v;
    if (!trusted)
        for (size_t k = ESOH_FIRST_CELL; k < screen->width; k++) held[k] = (double)NAN;

    screen->holding = true;
    screen->held_after_gap = after_gap;
}

size_t esoh_screen_flush(esoh_screen *screen, double *out, uint8_t *after_gap) {
    if (!screen->holding) return 0;
    memcpy(out, screen->held, screen->width * sizeof *out);
    *after_gap = screen->held_after_gap;
    screen->before_a = out[ESOH_CURRENT];
    screen->before_v = out[ESOH_VOLTAGE];
    screen->holding = false;
    return 1;
}

size_t esoh_screen_push(esoh_screen *screen, const double *rows, size_t count, double *out, uint8_t *after_gap) {
    size_t written = 0;
    for (const double *row = rows; count > 0; count--, row += screen->width) {
        if (!usable(screen, row)) continue;
        bool gap = true;
        if (screen->holding) {
            double interval_s = row[ESOH_TIME] - screen->held[ESOH_TIME];
            gap = gap_before(screen, row, interval_s);
            screen->last_gap_s = gap ? interval_s : 0;
            if (gap) {
                screen->tally.gaps++;
            } else {
                screen->intervals_s[2] = screen->intervals_s[1];
                screen->intervals_s[1] = screen->intervals_s[0];
                screen->intervals_s[0] = interval_s;
            }
            if (!gap && !screen->held_after_gap && held_is_spike(screen, row)) {
                screen->tally.spikes++;
            } else {
                written += esoh_screen_flush(screen, out + written * screen->width, after_gap + written);
            }
        }
        hold(screen, row, gap);
    }
    return written;
}
