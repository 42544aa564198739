/* The encoder for edgesoh's `bridge` format, which README.md specifies. Copy this file and esoh_bridge.c.
 * Bytes go to the write callback as they are made: there is no heap, buffer or global, and no C library is needed.
 * Calls on one bridge, or on bridges that share a line, must not interrupt each other. */
#ifndef ESOH_BRIDGE_H
#define ESOH_BRIDGE_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ESOH_BRIDGE_UNMEASURED 0xFFFFu /* a cell voltage */
#define ESOH_BRIDGE_FIRST_OWN_TYPE 128u
#define ESOH_BRIDGE_LONGEST_PAYLOAD 4080u

/* Send or queue one byte. If it has to be dropped, the gateway loses that frame alone, and notices. */
typedef void (*esoh_bridge_write)(void *context, uint8_t byte);

/* One for each pack. */
typedef struct {
    esoh_bridge_write write;
    void *context;
    uint32_t sequence; /* of the next frame */
    uint32_t crc;      /* of the frame being written */
    uint16_t pack_id;
} esoh_bridge;

/* Start from all zeros, and fill in what you have. */
typedef struct {
    int32_t current_ua; /* positive when charging */
    uint32_t voltage_uv;
    const uint16_t *cells_100uv; /* every cell in series, or none */
    uint16_t cell_count;
    const int16_t *probes_centi_c;
    uint8_t probe_count;
    bool has_counter, has_clock;
    int64_t counter_uas; /* net charge since start-up, rising when charging */
    int64_t clock_ms;    /* Unix time */
} esoh_bridge_sample;

/* What the device has worked out for itself. Start from all zeros, and fill in what you have. */
typedef struct {
    uint32_t discharges; /* measured from full to empty since start-up */
    bool has_count, has_filter, has_segment;
    float counted_ah;                            /* of the latest such discharge */
    float filtered_ah, fade_ah;                  /* capacity, and what it loses with each discharge */
    float segment_s, segment_v, segment_v_per_s; /* a straight stretch of voltage: length, start and slope */
    const uint32_t *symbol_counts;
    uint16_t symbol_entries;
} esoh_bridge_results;

/* `context` is only passed on to `write`. */
void esoh_bridge_init(esoh_bridge *bridge, uint16_t pack_id, esoh_bridge_write write, void *context);

/* In each of these, `timer_ms` may start anywhere and wrap, but never goes back from one frame to the next.
 * False means that the payload is over ESOH_BRIDGE_LONGEST_PAYLOAD: nothing is written, and a frame counts as lost. */
bool esoh_bridge_send_sample(esoh_bridge *bridge, uint32_t timer_ms, const esoh_bridge_sample *sample);

/* The gateway attaches results to the next sample, so send them just before one. */
bool esoh_bridge_send_results(esoh_bridge *bridge, uint32_t timer_ms, const esoh_bridge_results *results);

/* A frame that edgesoh skips. Also false if `type` is below ESOH_BRIDGE_FIRST_OWN_TYPE. */
bool esoh_bridge_send_own(esoh_bridge *bridge, uint32_t timer_ms, uint8_t type, const uint8_t *payload, uint16_t size);

/* A test or a replay is over: `edgesoh monitor` exits. */
void esoh_bridge_send_end(esoh_bridge *bridge, uint32_t timer_ms);

/* Count a frame that was due and will not be sent, so that the gateway knows of the loss. */
void esoh_bridge_skip(esoh_bridge *bridge);

#ifdef __cplusplus
}
#endif

#endif
