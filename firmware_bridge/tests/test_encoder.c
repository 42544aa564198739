/* Checks the encoder against vectors.inc, on any chip that has printf. Exits with 0 if all is well.
 *     cc test_encoder.c ../esoh_bridge.c && ./a.out */
#include <stdio.h>
#include <string.h>

#include "../esoh_bridge.h"

#define LENGTH(array) (sizeof(array) / sizeof *(array))
#define CHECK(condition) check(#condition, condition)

enum { MOST_VALUES = 8 };

typedef struct {
    char hex[200];
    size_t bytes;
} line;

static line wire;
static esoh_bridge bridge;
static int checks, failures;

static void record(void *context, uint8_t byte) {
    line *to = (line *)context;
    if (2 * to->bytes + 2 < sizeof to->hex) sprintf(to->hex + 2 * to->bytes, "%02x", (unsigned)byte);
    to->bytes++;
}

static void check(const char *name, bool passed) {
    checks++;
    failures += !passed;
    if (!passed) printf("failed: %s; the line holds %s\n", name, wire.hex);
}

static void start(uint16_t pack_id, uint32_t sequence) {
    memset(&wire, 0, sizeof wire);
    esoh_bridge_init(&bridge, pack_id, record, &wire);
    bridge.sequence += sequence;
}

/* The vectors' lists may be empty, which C's arrays may not: each starts with a spare 0. */
typedef struct {
    const int64_t *at;
    size_t count;
} ints;

typedef struct {
    const double *at;
    size_t count;
} floats;

#define LIST(type, ...) {(const type[]){0, __VA_ARGS__} + 1, sizeof((const type[]){0, __VA_ARGS__}) / sizeof(type) - 1}
#define INTS(...) ((ints)LIST(int64_t, __VA_ARGS__))
#define FLOATS(...) ((floats)LIST(double, __VA_ARGS__))

static bool sample(uint32_t timer_ms, int32_t current_ua, uint32_t voltage_uv, ints cells, ints probes, ints counter,
                   ints clock) {
    uint16_t cells_100uv[MOST_VALUES];
    int16_t probes_centi_c[MOST_VALUES];
    for (size_t k = 0; k < cells.count; k++) cells_100uv[k] = (uint16_t)cells.at[k];
    for (size_t k = 0; k < probes.count; k++) probes_centi_c[k] = (int16_t)probes.at[k];
    esoh_bridge_sample given = {
        .current_ua = current_ua,
        .voltage_uv = voltage_uv,
        .cells_100uv = cells.count ? cells_100uv : NULL,
        .cell_count = (uint16_t)cells.count,
        .probes_centi_c = probes.count ? probes_centi_c : NULL,
        .probe_count = (uint8_t)probes.count,
        .has_counter = counter.count > 0,
        .has_clock = clock.count > 0,
        .counter_uas = counter.count ? counter.at[0] : 0,
        .clock_ms = clock.count ? clock.at[0] : 0,
    };
    return esoh_bridge_send_sample(&bridge, timer_ms, &given);
}

static float figure(floats list, size_t index) { return index < list.count ? (float)list.at[index] : 0; }

static bool results(uint32_t timer_ms, uint32_t discharges, floats count, floats filter, floats segment, ints symbols) {
    uint32_t symbol_counts[MOST_VALUES];
    for (size_t k = 0; k < symbols.count; k++) symbol_counts[k] = (uint32_t)symbols.at[k];
    esoh_bridge_results given = {
        .discharges = discharges,
        .has_count = count.count > 0,
        .has_filter = filter.count > 0,
        .has_segment = segment.count > 0,
        .counted_ah = figure(count, 0),
        .filtered_ah = figure(filter, 0),
        .fade_ah = figure(filter, 1),
        .segment_s = figure(segment, 0),
        .segment_v = figure(segment, 1),
        .segment_v_per_s = figure(segment, 2),
        .symbol_counts = symbols.count ? symbol_counts : NULL,
        .symbol_entries = (uint16_t)symbols.count,
    };
    return esoh_bridge_send_results(&bridge, timer_ms, &given);
}

static bool own(uint32_t timer_ms, uint8_t type, ints bytes) {
    uint8_t payload[MOST_VALUES];
    for (size_t k = 0; k < bytes.count; k++) payload[k] = (uint8_t)bytes.at[k];
    return esoh_bridge_send_own(&bridge, timer_ms, type, bytes.count ? payload : NULL, (uint16_t)bytes.count);
}

static bool end(uint32_t timer_ms) {
    esoh_bridge_send_end(&bridge, timer_ms);
    return true;
}

#define VECTOR(name, pack_id, number, call, expected)                                          \
    {                                                                                          \
        start(pack_id, number);                                                                \
        bool sent = call;                                                                      \
        check(name, sent && !strcmp(wire.hex, expected) && bridge.sequence - 1 == (number));   \
    }

static void test_vectors(void) {
#include "vectors.inc"
}

static void test_frames_that_cannot_be_sent_are_counted_as_lost(void) {
    start(1, 0);
    CHECK(!esoh_bridge_send_sample(&bridge, 0, &(esoh_bridge_sample){.cell_count = 2035}));
    CHECK(!esoh_bridge_send_sample(&bridge, 0, &(esoh_bridge_sample){.cell_count = 0x8000}));
    CHECK(!esoh_bridge_send_sample(&bridge, 0, &(esoh_bridge_sample){.cell_count = 0xFFFF, .probe_count = 1}));
    CHECK(!esoh_bridge_send_results(&bridge, 0, &(esoh_bridge_results){.symbol_entries = 1019}));
    CHECK(!esoh_bridge_send_results(&bridge, 0, &(esoh_bridge_results){.symbol_entries = 0x4000}));
    CHECK(!esoh_bridge_send_own(&bridge, 0, 128, NULL, 4081));
    CHECK(!esoh_bridge_send_own(&bridge, 0, 127, NULL, 0));
    esoh_bridge_skip(&bridge);
    CHECK(wire.bytes == 0 && bridge.sequence == 8);
}

static void test_longest_frames_are_sent(void) {
    static uint16_t cells[2026];
    esoh_bridge_sample longest = {.cells_100uv = cells, .has_counter = true, .has_clock = true};
    longest.cell_count = LENGTH(cells);
    start(1, 0);
    CHECK(esoh_bridge_send_sample(&bridge, 0, &longest) && wire.bytes == 4096 + 2);
    longest.probe_count = 1;
    CHECK(!esoh_bridge_send_sample(&bridge, 0, &longest));

    static uint32_t counts[1012];
    esoh_bridge_results all = {.has_count = true, .has_filter = true, .has_segment = true, .symbol_counts = counts};
    all.symbol_entries = LENGTH(counts);
    start(1, 0);
    CHECK(esoh_bridge_send_results(&bridge, 0, &all) && wire.bytes == 4095 + 2);
    all.symbol_entries++;
    CHECK(!esoh_bridge_send_results(&bridge, 0, &all));
}

int main(void) {
    test_vectors();
    test_frames_that_cannot_be_sent_are_counted_as_lost();
    test_longest_frames_are_sent();
    printf("encoder: %d checks, %d failed, with %d-bit int\n", checks, failures, 8 * (int)sizeof(int));
    return failures != 0;
}
