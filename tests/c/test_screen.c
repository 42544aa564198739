#include "check.h"
#include "esoh_screen.h"

enum { WIDTH = ESOH_FIRST_CELL + 2, COUNT = 120 };

static const esoh_screen_limits limits = {.min_v = 3.3, .max_v = 9.4, .max_a = 200, .spike_v = 0.3, .spike_a = 2,
                                          .echo_v = 0.01, .echo_a = 0.01, .rest_a = 0.01, .hold_v = 8.34,
                                          .still_v = 0.02};
static double rows[COUNT][WIDTH], out[COUNT][WIDTH];
static uint8_t after_gap[COUNT];
static esoh_screen_tally tally;

/* Two cells at a steady current, every 10 s, with a silence before row 100. */
static void make_log(double amps, double silence_s) {
    for (size_t k = 0; k < COUNT; k++) {
        const double volts = 3.7 + 0.0005 * normal();
        const double row[WIDTH] = {10 * (double)k + (k >= 100 ? silence_s : 0), amps, 2 * volts, 25, volts, volts};
        memcpy(rows[k], row, sizeof row);
    }
}

static size_t screen_in_pieces(size_t most) {
    double held[WIDTH];
    esoh_screen screen;
    size_t written = 0;
    memset(out, 0, sizeof out);
    esoh_screen_init(&screen, &limits, WIDTH, held);
    for (size_t done = 0, size; done < COUNT; done += size) {
        size = piece(most, COUNT - done);
        written += esoh_screen_push(&screen, rows[done], size, out[written], after_gap + written);
    }
    written += esoh_screen_flush(&screen, out[written], after_gap + written);
    tally = screen.tally;
    return written;
}

static void only_the_planted_faults_are_dropped_for_any_split(void) {
    make_log(-1, 900);
    rows[10][ESOH_TIME] = HUGE_VAL, rows[20][ESOH_CURRENT] = MISSING, rows[30][ESOH_VOLTAGE] = MISSING;
    rows[40][ESOH_TIME] = rows[39][ESOH_TIME];
    rows[50][ESOH_VOLTAGE] = 0, rows[60][ESOH_CURRENT] = -HUGE_VAL;
    rows[70][ESOH_VOLTAGE] += 0.5, rows[80][ESOH_CURRENT] -= 5;
    rows[85][ESOH_VOLTAGE] -= 0.5, rows[85][ESOH_CURRENT] -= 5; /* a real pulse */
    for (size_t most = 1; most < 400; most *= 7) {
        size_t kept = 0;
        CHECK(screen_in_pieces(most) == COUNT - 8);
        CHECK(tally.blank == 3 && tally.out_of_order == 1 && tally.impossible == 2 && tally.spikes == 2);
        CHECK(tally.gaps == 1);
        for (size_t k = 0; k < COUNT; k++) {
            if (k % 10 == 0 && k >= 10 && k <= 80) continue;
            CHECK(memcmp(out[kept], rows[k], sizeof rows[k]) == 0);
            CHECK(after_gap[kept++] == (k == 0 || k == 100));
        }
    }
}

static void silence_is_a_gap_unless_short_or_at_rest(void) {
    const double cases[][3] = {{-1, 100, 0}, {-1, 200, 1}, {0, 1000, 0}, {0, 4000, 1}}; /* amps, silence, gap */
    for (size_t k = 0; k < LENGTH(cases); k++) {
        make_log(cases[k][0], cases[k][1]);
        CHECK(screen_in_pieces(COUNT) == COUNT);
        CHECK_NEAR(after_gap[100], cases[k][2], 0);
    }
}

static void bad_temperature_is_bridged_for_ten_minutes_and_a_bad_cell_blanks_all(void) {
    make_log(-1, 0);
    for (size_t k = 10; k < COUNT; k++) rows[k][ESOH_TEMPERATURE] = k % 2 ? MISSING : 850;
    rows[5][ESOH_FIRST_CELL + 1] = 65.535;
    CHECK(screen_in_pieces(9) == COUNT);
    for (size_t k = 0; k < COUNT; k++) {
        CHECK_NEAR(out[k][ESOH_TEMPERATURE], k <= 9 + 60 ? 25 : MISSING, 0);
        CHECK_NEAR(out[k][ESOH_FIRST_CELL], k == 5 ? MISSING : rows[k][ESOH_FIRST_CELL], 0);
    }
}

int main(void) {
    RUN(only_the_planted_faults_are_dropped_for_any_split);
    RUN(silence_is_a_gap_unless_short_or_at_rest);
    RUN(bad_temperature_is_bridged_for_ten_minutes_and_a_bad_cell_blanks_all);
    return failures != 0;
}
