/* Charge integration and phase detection: cut screened samples into charges, discharges and rests.
 * A pause or a reversal ends a phase only once it has lasted, so a pulsed load stays one discharge. */
#ifndef ESOH_PHASES_H
#define ESOH_PHASES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "esoh_sample.h"
#include "esoh_steps.h"
#include "esoh_trace.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { ESOH_DISCHARGE = -1, ESOH_REST = 0, ESOH_CHARGE = 1 };

/* A point of a phase's trace is a sample's row followed by these columns. */
enum { ESOH_CHARGE_AH, ESOH_CURRENT_SQUARED, ESOH_ZERO_S, ESOH_EXTRA_COLUMNS };

#define ESOH_PHASES_DOUBLES(width, inner, queue) \
    (ESOH_TRACE_DOUBLES((width) + ESOH_EXTRA_COLUMNS, inner) + (queue) * ((width) + ESOH_EXTRA_COLUMNS) + \
     ESOH_STEPS_DOUBLES(width))

typedef struct {
    double rest_a;     /* up to this current the pack is at rest */
    double rest_s;     /* a pause this long ends a phase */
    double start_ah;   /* this much charge ends a rest */
    double reverse_ah; /* this much charge the other way ends a charge or discharge */
    double longest_s;  /* no phase lasts longer */
    double series;
    double empty_v;           /* the lowest cell is empty here, under load */
    double full_v, taper_a;   /* the highest cell is full above this voltage and below this current */
    esoh_steps_limits steps;
} esoh_phases_limits;

typedef struct {
    int kind;
    bool after_gap;
    double full_at_ah;              /* the integral when last full in this phase, or NaN */
    double empty_at_ah, empty_at_s; /* the integral and time when first empty in this phase, or NaN */
} esoh_phase;

typedef struct {
    esoh_phases_limits limits;
    size_t width;
    double time_s, current_a, charge_ah; /* the newest sample, and the integral up to it */
    double zero_s;                       /* time for which the current has read exactly zero */

    esoh_phase phase;
    esoh_trace trace;
    double *steps; /* the sums of esoh_steps.h; the step into a phase is that phase's */
    bool closed;
    double lowest_v, next_lowest_v; /* the lowest cell now, and where it is heading */

    /* Samples that disagree with the open phase wait here until they prove to be a blip or a new phase. */
    double *queue;
    size_t queue_room, queued, examined;
    double resting_since_s;
    int next_kind;
    bool gap_pending;
    double bridged_ah; /* what flowed unseen before the next row, or NaN */
} esoh_phases;

/* `memory` is caller-owned, of ESOH_PHASES_DOUBLES(width, inner, queue) doubles; `queue` is 2 or more. */
void esoh_phases_init(esoh_phases *phases, const esoh_phases_limits *limits, size_t width, size_t inner,
                      size_t queue, double *memory);

/* Take screened rows until they run out or a phase closes, and return how many were taken. When `closed` is
 * then set, `phase`, `steps` and `trace.points` hold the closed phase until the next call; call again, even
 * with no rows. */
size_t esoh_phases_push(esoh_phases *phases, const double *rows, const uint8_t *after_gap, size_t count);

/* Say that samples are missing before the next row, and that `net_ah` flowed since the last one. That row's gap
 * flag is ignored, and it makes no current step. To keep the hole out of every phase's trace, flush first. */
void esoh_phases_bridge(esoh_phases *phases, double net_ah);

/* Close one open phase as a gap would, and return true; or return false when none is left. */
bool esoh_phases_flush(esoh_phases *phases);

#ifdef __cplusplus
}
#endif

#endif
