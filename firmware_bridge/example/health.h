/* One cell's health, worked out on the device with edgesoh's kernels. It touches no hardware. */
#ifndef HEALTH_H
#define HEALTH_H

#include "esoh_bridge.h"
#include "esoh_particles.h"
#include "esoh_phases.h"
#include "esoh_symbols.h"
#include "esoh_window_fit.h"

enum {
    HEALTH_PARTICLES = 256,
    HEALTH_COLUMNS = ESOH_FIRST_CELL,
    HEALTH_TRACE_POINTS = 2, /* the fewest, as no curve is kept */
    HEALTH_QUEUE = 32,       /* samples that may wait to prove a new phase */
    HEALTH_ALPHABET = 2,
    HEALTH_SYMBOLS = HEALTH_ALPHABET * HEALTH_ALPHABET,
    HEALTH_COUNTS = HEALTH_SYMBOLS * HEALTH_SYMBOLS
};

/* All the memory that the kernels use, apart from the stack. */
typedef struct {
    esoh_bridge_results results; /* these change when a discharge has run from full to empty */
    uint32_t reported_counts[HEALTH_COUNTS];

    esoh_phases phases; /* phases.charge_ah is the charge counter */
    double phases_memory[ESOH_PHASES_DOUBLES(HEALTH_COLUMNS, HEALTH_TRACE_POINTS, HEALTH_QUEUE)];
    double full_at_ah; /* the counter when last full, or NaN */

    esoh_window_fit fit;
    esoh_segment longest;

    esoh_machine machine;
    uint32_t counts[HEALTH_COUNTS];

    esoh_particles filter;
    float filter_floats[ESOH_PARTICLES_FLOATS(HEALTH_PARTICLES)];
    uint32_t filter_words[ESOH_PARTICLES_WORDS(HEALTH_PARTICLES)];
} cell_health;

void health_init(cell_health *health);

/* `row` is laid out as esoh_sample.h says. Samples come every SENSOR_INTERVAL_MS. */
void health_add(cell_health *health, const double row[HEALTH_COLUMNS]);

#endif
