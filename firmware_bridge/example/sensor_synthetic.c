/* A made-up NMC cell on a cycler, ageing far faster than a real one. Its time is made up too, so nothing waits. */
#include "sensor.h"

#define FIRST_AH 2.45f
#define FADE_AH 0.02f /* with each discharge */
#define OHMS 0.03f
#define CHARGE_A 1.75f
#define TAPER_A 0.05f
#define FULL_V 4.2f
#define EMPTY_V 3.0f

enum { DISCHARGES = 8, REST_SAMPLES = 40, LOAD_SAMPLES = 4 };

typedef enum { CHARGING, RESTING_FULL, DISCHARGING, RESTING_EMPTY } cycler_step;

static struct {
    cycler_step step;
    uint32_t samples; /* in this step */
    uint32_t discharges, timer_ms, random;
    float soc, amps;
} cell = {.soc = 0.5f, .random = 1, .timer_ms = UINT32_MAX - 7200000 /* so that it wraps */};

static float open_circuit_v(float soc) {
    static const float socs[] = {0, 0.02f, 0.1f, 0.2f, 0.35f, 0.5f, 0.7f, 0.9f, 1};
    static const float volts[] = {3.04f, 3.2f, 3.38f, 3.49f, 3.61f, 3.7f, 3.91f, 4.09f, 4.2f};
    unsigned k = 1;
    while (k + 1 < sizeof socs / sizeof *socs && soc > socs[k]) k++;
    return volts[k - 1] + (volts[k] - volts[k - 1]) * (soc - socs[k - 1]) / (socs[k] - socs[k - 1]);
}

/* From -1 to 1. */
static float noise(void) {
    cell.random = cell.random * 1664525u + 1013904223u;
    return (float)(cell.random >> 16) / 32768 - 1;
}

static float cycler_amps(void) {
    if (cell.step == CHARGING) {
        float holding_a = (FULL_V - open_circuit_v(cell.soc)) / OHMS;
        return holding_a < CHARGE_A ? holding_a : CHARGE_A;
    }
    if (cell.step == DISCHARGING) return cell.samples % LOAD_SAMPLES ? cell.amps : -1.5f + 0.75f * noise();
    return 0;
}

static bool step_is_over(float volts) {
    if (cell.step == CHARGING) return cell.amps < TAPER_A;
    if (cell.step == DISCHARGING) return volts < EMPTY_V;
    return cell.samples == REST_SAMPLES;
}

bool sensor_read(measurement *now) {
    if (cell.discharges == DISCHARGES) return false;

    float capacity_ah = FIRST_AH - FADE_AH * (float)cell.discharges;
    cell.soc += cell.amps * SENSOR_INTERVAL_MS / (3.6e6f * capacity_ah);
    cell.amps = cycler_amps();
    cell.timer_ms += SENSOR_INTERVAL_MS;
    cell.samples++;
    float volts = open_circuit_v(cell.soc) + OHMS * cell.amps;

    now->timer_ms = cell.timer_ms;
    now->current_ua = (int32_t)(1e6f * cell.amps + 2000 * noise());
    now->voltage_uv = (uint32_t)(1e6f * volts + 1000 * noise());
    now->temperature_centi_c = (int16_t)(2500 + 50 * cell.amps * cell.amps);

    if (step_is_over(volts)) {
        cell.discharges += cell.step == RESTING_EMPTY;
        cell.step = cell.step == RESTING_EMPTY ? CHARGING : cell.step + 1;
        cell.samples = 0;
    }
    return true;
}
