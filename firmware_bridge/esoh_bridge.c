#include "esoh_bridge.h"

enum { VERSION = 1, SAMPLE_FRAME = 1, END_FRAME = 2, RESULTS_FRAME = 3 };
enum { MARK = 0xC0, ESCAPE = 0xDB, ESCAPED_MARK = 0xDC, ESCAPED_ESCAPE = 0xDD };
enum { HAS_COUNTER = 1, HAS_CLOCK = 2 };
enum { HAS_COUNT = 1, HAS_FILTER = 2, HAS_SEGMENT = 4, HAS_SYMBOL_COUNTS = 8 };

typedef char float_must_have_32_bits[sizeof(float) == sizeof(uint32_t) ? 1 : -1];

static void put_u8(esoh_bridge *bridge, uint8_t byte) {
    /* Bit by bit, as a table would take 1 kB, and on some chips take it from RAM. */
    uint32_t crc = bridge->crc ^ byte;
    for (uint8_t bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ UINT32_C(0xEDB88320) : crc >> 1;
    bridge->crc = crc;

    if (byte == MARK || byte == ESCAPE) {
        bridge->write(bridge->context, ESCAPE);
        byte = byte == MARK ? ESCAPED_MARK : ESCAPED_ESCAPE;
    }
    bridge->write(bridge->context, byte);
}

static void put_u16(esoh_bridge *bridge, uint16_t value) {
    put_u8(bridge, (uint8_t)(value & 0xFF));
    put_u8(bridge, (uint8_t)(value >> 8));
}

static void put_u32(esoh_bridge *bridge, uint32_t value) {
    put_u16(bridge, (uint16_t)value);
    put_u16(bridge, (uint16_t)(value >> 16));
}

static void put_i64(esoh_bridge *bridge, int64_t value) {
    put_u32(bridge, (uint32_t)value);
    put_u32(bridge, (uint32_t)((uint64_t)value >> 32));
}

static void put_f32(esoh_bridge *bridge, float value) {
    union {
        float value;
        uint32_t bits;
    } both;
    both.value = value;
    put_u32(bridge, both.bits);
}

static bool refuse(esoh_bridge *bridge) {
    esoh_bridge_skip(bridge);
    return false;
}

static void begin_frame(esoh_bridge *bridge, uint8_t type, uint32_t timer_ms) {
    bridge->write(bridge->context, MARK);
    bridge->crc = UINT32_C(0xFFFFFFFF);
    put_u8(bridge, VERSION);
    put_u8(bridge, type);
    put_u16(bridge, bridge->pack_id);
    put_u32(bridge, bridge->sequence++);
    put_u32(bridge, timer_ms);
}

static void end_frame(esoh_bridge *bridge) {
    put_u32(bridge, ~bridge->crc);
    bridge->write(bridge->context, MARK);
}

void esoh_bridge_init(esoh_bridge *bridge, uint16_t pack_id, esoh_bridge_write write, void *context) {
    bridge->write = write;
    bridge->context = context;
    bridge->sequence = bridge->crc = 0;
    bridge->pack_id = pack_id;
}

bool esoh_bridge_send_sample(esoh_bridge *bridge, uint32_t timer_ms, const esoh_bridge_sample *sample) {
    /* Sizes are 32-bit, as they could overflow a 16-bit int. */
    uint32_t size = 12 + 2 * ((uint32_t)sample->cell_count + sample->probe_count) + (sample->has_counter ? 8u : 0u) +
                    (sample->has_clock ? 8u : 0u);
    if (size > ESOH_BRIDGE_LONGEST_PAYLOAD) return refuse(bridge);

    begin_frame(bridge, SAMPLE_FRAME, timer_ms);
    put_u32(bridge, (uint32_t)sample->current_ua);
    put_u32(bridge, sample->voltage_uv);
    put_u16(bridge, sample->cell_count);
    put_u8(bridge, sample->probe_count);
    put_u8(bridge, (uint8_t)((sample->has_counter ? HAS_COUNTER : 0) | (sample->has_clock ? HAS_CLOCK : 0)));
    for (uint16_t k = 0; k < sample->cell_count; k++) put_u16(bridge, sample->cells_100uv[k]);
    for (uint8_t k = 0; k < sample->probe_count; k++) put_u16(bridge, (uint16_t)sample->probes_centi_c[k]);
    if (sample->has_counter) put_i64(bridge, sample->counter_uas);
    if (sample->has_clock) put_i64(bridge, sample->clock_ms);
    end_frame(bridge);
    return true;
}

bool esoh_bridge_send_results(esoh_bridge *bridge, uint32_t timer_ms, const esoh_bridge_results *results) {
    uint32_t size = 7 + 4 * (uint32_t)results->symbol_entries + (results->has_count ? 4u : 0u) +
                    (results->has_filter ? 8u : 0u) + (results->has_segment ? 12u : 0u);
    if (size > ESOH_BRIDGE_LONGEST_PAYLOAD) return refuse(bridge);

    begin_frame(bridge, RESULTS_FRAME, timer_ms);
    put_u32(bridge, results->discharges);
    put_u8(bridge, (uint8_t)((results->has_count ? HAS_COUNT : 0) | (results->has_filter ? HAS_FILTER : 0) |
                             (results->has_segment ? HAS_SEGMENT : 0) |
                             (results->symbol_entries ? HAS_SYMBOL_COUNTS : 0)));
    if (results->has_count) put_f32(bridge, results->counted_ah);
    if (results->has_filter) {
        put_f32(bridge, results->filtered_ah);
        put_f32(bridge, results->fade_ah);
    }
    if (results->has_segment) {
        put_f32(bridge, results->segment_s);
        put_f32(bridge, results->segment_v);
        put_f32(bridge, results->segment_v_per_s);
    }
    if (results->symbol_entries) put_u16(bridge, results->symbol_entries);
    for (uint16_t k = 0; k < results->symbol_entries; k++) put_u32(bridge, results->symbol_counts[k]);
    end_frame(bridge);
    return true;
}

bool esoh_bridge_send_own(esoh_bridge *bridge, uint32_t timer_ms, uint8_t type, const uint8_t *payload, uint16_t size) {
    if (type < ESOH_BRIDGE_FIRST_OWN_TYPE || size > ESOH_BRIDGE_LONGEST_PAYLOAD) return refuse(bridge);

    begin_frame(bridge, type, timer_ms);
    for (uint16_t k = 0; k < size; k++) put_u8(bridge, payload[k]);
    end_frame(bridge);
    return true;
}

void esoh_bridge_send_end(esoh_bridge *bridge, uint32_t timer_ms) {
    begin_frame(bridge, END_FRAME, timer_ms);
    end_frame(bridge);
}

void esoh_bridge_skip(esoh_bridge *bridge) { bridge->sequence++; }
