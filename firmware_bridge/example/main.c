/* Measures a cell, works out its health, and streams both to edgesoh. docs/firmware.md describes it. */
#include "board.h"
#include "esoh_bridge.h"
#include "health.h"
#include "sensor.h"

enum { PACK_ID = 1, STACK_FRAME = ESOH_BRIDGE_FIRST_OWN_TYPE };

static cell_health health;
static esoh_bridge bridge;

static void send_sample(const measurement *now) {
    esoh_bridge_sample sample = {
        .current_ua = now->current_ua,
        .voltage_uv = now->voltage_uv,
        .probes_centi_c = &now->temperature_centi_c,
        .probe_count = 1,
        .has_counter = true,
        .counter_uas = (int64_t)(health.phases.charge_ah * 3.6e9),
    };
    esoh_bridge_send_sample(&bridge, now->timer_ms, &sample);
}

static void send_stack_use(uint32_t timer_ms) {
    uint32_t bytes = board_stack_bytes();
    esoh_bridge_send_own(&bridge, timer_ms, STACK_FRAME, (const uint8_t *)&bytes, sizeof bytes);
}

int main(void) {
    esoh_bridge_init(&bridge, PACK_ID, board_uart_write, NULL);
    health_init(&health);

    measurement now = {0};
    uint64_t elapsed_ms = 0; /* the kernels need a time that does not wrap */
    for (uint32_t before_ms = 0; sensor_read(&now); before_ms = now.timer_ms) {
        elapsed_ms += now.timer_ms - before_ms;
        const double row[HEALTH_COLUMNS] = {
            [ESOH_TIME] = (double)elapsed_ms / 1e3,
            [ESOH_CURRENT] = now.current_ua / 1e6,
            [ESOH_VOLTAGE] = now.voltage_uv / 1e6,
            [ESOH_TEMPERATURE] = now.temperature_centi_c / 1e2,
        };
        health_add(&health, row);

        /* With every sample, so that a gateway that starts late has them at once. */
        esoh_bridge_send_results(&bridge, now.timer_ms, &health.results);
        send_sample(&now);
    }

    send_stack_use(now.timer_ms);
    esoh_bridge_send_end(&bridge, now.timer_ms);
    return 0;
}
