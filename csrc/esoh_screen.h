/* Screening: drop samples that cannot be true, and find the gaps between the rest. */
#ifndef ESOH_SCREEN_H
#define ESOH_SCREEN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "esoh_sample.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Voltages are the pack's. */
typedef struct {
    double min_v, max_v, max_a; /* beyond these a sample is impossible */
    double spike_v, spike_a;    /* a lone sample this far from both neighbours is suspect... */
    double echo_v, echo_a;      /* ...unless the other quantity moves this far with it */
    double rest_a;              /* up to this current the pack is at rest */
    double hold_v;              /* from this voltage a charge may be a voltage hold */
    double still_v;             /* a voltage that moves less than this has not moved */
} esoh_screen_limits;

typedef struct {
    uint64_t blank, out_of_order, impossible, spikes, gaps;
} esoh_screen_tally;

typedef struct {
    esoh_screen_limits limits;
    esoh_screen_tally tally;
    size_t width;
    double *held; /* the newest sample, kept back until its successor shows whether it is a spike */
    bool holding, held_after_gap;
    double before_a, before_v; /* the sample before the held one */
    double intervals_s[3];     /* the last three that were no gap */
    double last_gap_s;         /* the last interval, if it was a gap; else 0 */
    double temperature_s;      /* when the temperature was last good */
} esoh_screen;

/* `held` is caller-owned room for one row of `width` doubles. Nothing is allocated. */
void esoh_screen_init(esoh_screen *screen, const esoh_screen_limits *limits, size_t width, double *held);

/* Take `count` rows, and write those that pass to `out`, one sample late. `after_gap[k]` becomes 1 where
 * samples are missing before output row k. Both need room for `count` entries. Returns the rows written. */
size_t esoh_screen_push(esoh_screen *screen, const double *rows, size_t count, double *out, uint8_t *after_gap);

/* Release the held sample, if any, and return 1 or 0. The next sample will follow a gap. */
size_t esoh_screen_flush(esoh_screen *screen, double *out, uint8_t *after_gap);

#ifdef __cplusplus
}
#endif

#endif
