#include "health.h"

#include <math.h>
#include <string.h>

#include "sensor.h"

#define RATED_AH 2.5
#define INTERVAL_S (SENSOR_INTERVAL_MS / 1000.0)
#define CONSTANT_CHARGE_A 1.7 /* below this the charger is holding the voltage */
#define STRAIGHT_V2 4e-6      /* a line that is 2 mV off, as a root mean square, fits no longer */
#define COUNT_NOISE_AH 0.01f
#define OUTLIER_DEVIATIONS 5.0f

/* What the gateway uses for one 2.5 Ah NMC cell. */
static const esoh_phases_limits LIMITS = {
    .rest_a = 0.005 * RATED_AH,
    .rest_s = 60,
    .start_ah = 0.003 * RATED_AH,
    .reverse_ah = 0.02 * RATED_AH,
    .longest_s = 2 * 86400,
    .series = 1,
    .empty_v = 3.003,
    .full_v = 4.17,
    .taper_a = 0.06 * RATED_AH,
    .steps = {.least_a = 0.05 * RATED_AH, .longest_s = 125, .low_v = 3.3, .high_v = HUGE_VAL, .hold_v = 4.17},
};

/* Heavy or light load, then low or high voltage under each. */
static const float EDGES[(HEALTH_ALPHABET + 1) * (HEALTH_ALPHABET - 1)] = {-1.5f, 3.64f, 3.66f};
static const esoh_partition PARTITION = {ESOH_X_FIRST, HEALTH_ALPHABET, EDGES};

/* In Ah and discharges. */
static const esoh_motion AGEING = {.law = ESOH_LINEAR, .level_noise = 0.005f, .rate_noise = 0.002f};

static void begin_cycle(cell_health *health) {
    health->full_at_ah = (double)NAN;
    health->longest.points = 0;
    esoh_window_fit_init(&health->fit, STRAIGHT_V2);
    esoh_machine_init(&health->machine, HEALTH_SYMBOLS, 1, health->counts);
}

static void report_filter(cell_health *health) {
    health->results.has_filter = true;
    health->results.filtered_ah = esoh_particles_mean(&health->filter, ESOH_LEVEL);
    health->results.fade_ah = -esoh_particles_mean(&health->filter, ESOH_RATE);
}

void health_init(cell_health *health) {
    memset(health, 0, sizeof *health);
    esoh_phases_init(&health->phases, &LIMITS, HEALTH_COLUMNS, HEALTH_TRACE_POINTS, HEALTH_QUEUE,
                     health->phases_memory);
    health->filter = (esoh_particles){HEALTH_PARTICLES, health->filter_floats, health->filter_words};
    esoh_particles_init(&health->filter, 1);
    begin_cycle(health);
}

static void track_capacity(cell_health *health, float counted_ah) {
    if (health->results.has_filter) {
        esoh_particles_advance(&health->filter, &AGEING, 1);
        esoh_particles_observe(&health->filter, counted_ah, COUNT_NOISE_AH, OUTLIER_DEVIATIONS);
    } else {
        esoh_particles_scatter(&health->filter, ESOH_LEVEL, counted_ah, COUNT_NOISE_AH);
        esoh_particles_scatter(&health->filter, ESOH_RATE, 0, 0.02f);
    }
    report_filter(health);
}

static void keep_if_longest(cell_health *health, const esoh_segment *segment) {
    if (segment->points > health->longest.points) health->longest = *segment;
}

static void report_cycle(cell_health *health, float counted_ah) {
    esoh_bridge_results *results = &health->results;
    results->discharges++;
    results->has_count = true;
    results->counted_ah = counted_ah;

    esoh_segment open;
    if (esoh_window_fit_open(&health->fit, &open)) keep_if_longest(health, &open);
    results->has_segment = health->longest.points > 0;
    results->segment_s = (float)((double)health->longest.points * INTERVAL_S);
    results->segment_v = (float)health->longest.level;
    results->segment_v_per_s = (float)(health->longest.slope / INTERVAL_S);

    memcpy(health->reported_counts, health->counts, sizeof health->counts);
    results->symbol_counts = health->reported_counts;
    results->symbol_entries = HEALTH_COUNTS;
}

static void close_phase(cell_health *health, const esoh_phase *phase) {
    if (phase->kind == ESOH_CHARGE) health->full_at_ah = phase->full_at_ah;
    if (isnan(phase->empty_at_ah)) return;
    if (!isnan(health->full_at_ah)) {
        float counted_ah = (float)(health->full_at_ah - phase->empty_at_ah);
        report_cycle(health, counted_ah);
        track_capacity(health, counted_ah);
    }
    begin_cycle(health);
}

static void count_charge(cell_health *health, const double *row) {
    const uint8_t after_gap = 0;
    size_t left = 1;
    do {
        left -= esoh_phases_push(&health->phases, row, &after_gap, left);
        if (health->phases.closed) close_phase(health, &health->phases.phase);
    } while (health->phases.closed);
}

static void fit_charging_voltage(cell_health *health, const double *row) {
    esoh_segment closed;
    double volts = row[ESOH_CURRENT] > CONSTANT_CHARGE_A ? row[ESOH_VOLTAGE] : (double)NAN;
    if (esoh_window_fit_push(&health->fit, volts, &closed)) keep_if_longest(health, &closed);
}

static void count_symbol(cell_health *health, const double *row) {
    float amps = (float)row[ESOH_CURRENT], volts = (float)row[ESOH_VOLTAGE];
    uint8_t symbol = ESOH_NO_SYMBOL;
    if (row[ESOH_CURRENT] < -LIMITS.rest_a) esoh_symbols_assign(&PARTITION, &amps, &volts, 1, &symbol);
    esoh_machine_push(&health->machine, &symbol, 1);
}

void health_add(cell_health *health, const double row[HEALTH_COLUMNS]) {
    count_charge(health, row);
    fit_charging_voltage(health, row);
    count_symbol(health, row);
}
