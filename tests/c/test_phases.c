#include "check.h"
#include "esoh_phases.h"

enum { WIDTH = ESOH_FIRST_CELL, POINT = WIDTH + ESOH_EXTRA_COLUMNS, INNER = 8, QUEUE = 16, MOST_ROWS = 1200 };

typedef struct {
    esoh_phase phase;
    double first[POINT], last[POINT];
} summary;

static const esoh_phases_limits limits = {
    .rest_a = 0.01, .rest_s = 60, .start_ah = 0.006, .reverse_ah = 0.04, .longest_s = 86400, .series = 1,
    .empty_v = 3, .full_v = 4.17, .taper_a = 0.12,
    .steps = {.least_a = 0.1, .longest_s = 125, .low_v = 3.3, .high_v = 4.2, .hold_v = 4.17}};
static double rows[MOST_ROWS][WIDTH];
static uint8_t after_gap[MOST_ROWS];
static size_t count;
static summary found[16];

static void begin_log(void) {
    count = 0;
    memset(after_gap, 0, sizeof after_gap);
    after_gap[0] = 1;
}

/* A row every 10 s, with the voltage on a straight line. */
static void append(size_t length, double amps, double noise_a, double from_v, double to_v) {
    for (size_t k = 1; k <= length; k++, count++) {
        const double volts = from_v + (to_v - from_v) * (double)k / (double)length;
        memcpy(rows[count], (double[]){10 * (double)count, amps + noise_a * normal(), volts, MISSING}, sizeof *rows);
    }
}

/* By the trapezoid rule, and not across a gap. */
static double charge_up_to(size_t row) {
    double coulombs = 0;
    for (size_t k = 1; k <= row; k++)
        if (!after_gap[k]) coulombs += 5 * (rows[k - 1][ESOH_CURRENT] + rows[k][ESOH_CURRENT]);
    return coulombs / 3600;
}

static summary summarise(const esoh_phases *phases) {
    summary result = {.phase = phases->phase};
    memcpy(result.first, phases->trace.points, sizeof result.first);
    memcpy(result.last, phases->trace.points + (phases->trace.length - 1) * POINT, sizeof result.last);
    for (size_t k = 0; k < phases->trace.length * POINT; k++) digest(phases->trace.points[k]);
    for (size_t k = 0; k < ESOH_STEPS_DOUBLES(WIDTH); k++) digest(phases->steps[k]);
    return result;
}

static size_t find_in_pieces(size_t most) {
    double *memory = allocate(ESOH_PHASES_DOUBLES(WIDTH, INNER, QUEUE), sizeof *memory);
    esoh_phases phases;
    size_t closed = 0;
    esoh_phases_init(&phases, &limits, WIDTH, INNER, QUEUE, memory);
    for (size_t done = 0; (done < count || phases.closed) && closed < LENGTH(found);) {
        done += esoh_phases_push(&phases, rows[done], after_gap + done, piece(most, count - done));
        if (phases.closed) found[closed++] = summarise(&phases);
    }
    while (closed < LENGTH(found) && esoh_phases_flush(&phases)) found[closed++] = summarise(&phases);
    free(memory);
    return closed;
}

static void check_phase(size_t index, int kind, size_t first_row, size_t last_row) {
    const summary *got = &found[index];
    CHECK(got->phase.kind == kind && got->phase.after_gap == after_gap[first_row]);
    CHECK_NEAR(got->first[ESOH_TIME], rows[first_row][ESOH_TIME], 0);
    CHECK_NEAR(got->last[ESOH_TIME], rows[last_row][ESOH_TIME], 0);
    CHECK_NEAR(got->last[WIDTH + ESOH_CHARGE_AH], charge_up_to(last_row), 1e-12);
}

static void cycle_is_cut_where_it_was_joined_for_any_split(void) {
    begin_log();
    append(300, 2, 0.02, 3.5, 4.2);
    append(20, 0.1, 0, 4.2, 4.2);
    append(30, 0, 0.001, 4.2, 4.18);
    append(360, -2, 0.02, 4.1, 2.999);
    append(30, 0, 0, 3.2, 3.3);
    for (size_t most = 1; most < 2000; most *= 11) {
        CHECK(find_in_pieces(most) == 4);
        check_phase(0, ESOH_CHARGE, 0, 319);
        check_phase(1, ESOH_REST, 320, 349);
        check_phase(2, ESOH_DISCHARGE, 350, 709);
        check_phase(3, ESOH_REST, 710, 739);
        CHECK_NEAR(found[0].phase.full_at_ah, charge_up_to(319), 1e-12);
        CHECK_NEAR(found[2].phase.empty_at_ah, charge_up_to(709), 1e-12);
        CHECK_NEAR(found[2].phase.empty_at_s, 7090, 0);
        CHECK(isnan(found[0].phase.empty_at_ah) && isnan(found[2].phase.full_at_ah));
        CHECK_NEAR(found[3].last[WIDTH + ESOH_ZERO_S], 295, 0);
    }
}

static void load_with_pauses_and_braking_is_one_discharge(void) {
    begin_log();
    for (int pulse = 0; pulse < 20; pulse++) {
        append(3, -3, 0.1, 3.7, 3.7);
        append(2, pulse % 2, 0, 3.8, 3.8);
    }
    append(3, -3, 0.1, 3.7, 3.7);
    CHECK(find_in_pieces(7) == 1);
    check_phase(0, ESOH_DISCHARGE, 0, count - 1);
    CHECK(isnan(found[0].phase.empty_at_ah));
}

static void gap_ends_a_phase_and_carries_no_charge(void) {
    begin_log();
    append(100, -1.8, 0, 3.9, 3.6);
    after_gap[40] = 1;
    CHECK(find_in_pieces(64) == 2);
    check_phase(0, ESOH_DISCHARGE, 0, 39);
    check_phase(1, ESOH_DISCHARGE, 40, 99);
    CHECK_NEAR(found[1].last[WIDTH + ESOH_CHARGE_AH], -98 * 0.005, 1e-12);
}

static void bridged_hole_carries_its_charge_and_makes_no_step(void) {
    double memory[ESOH_PHASES_DOUBLES(WIDTH, INNER, QUEUE)];
    esoh_phases phases;
    begin_log();
    append(40, -1.8, 0, 3.9, 3.8);
    append(60, -3.6, 0, 3.7, 3.5);
    after_gap[40] = 1;
    esoh_phases_init(&phases, &limits, WIDTH, INNER, QUEUE, memory);
    CHECK(esoh_phases_push(&phases, rows[0], after_gap, 40) == 40);
    esoh_phases_bridge(&phases, -0.25);
    CHECK(esoh_phases_push(&phases, rows[40], after_gap + 40, 60) == 60 && esoh_phases_flush(&phases));
    const summary whole = summarise(&phases);
    CHECK(whole.first[ESOH_TIME] == 0 && phases.steps[WIDTH + ESOH_STEP_COUNT] == 0);
    CHECK_NEAR(whole.last[WIDTH + ESOH_CHARGE_AH], -39 * 0.005 - 0.25 - 59 * 0.01, 1e-12);
}

int main(void) {
    RUN(cycle_is_cut_where_it_was_joined_for_any_split);
    RUN(load_with_pauses_and_braking_is_one_discharge);
    RUN(gap_ends_a_phase_and_carries_no_charge);
    RUN(bridged_hole_carries_its_charge_and_makes_no_step);
    return failures != 0;
}
