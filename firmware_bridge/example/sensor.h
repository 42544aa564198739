/* Where measurements come from. For a real cell, write sensor_read over your ADC or analogue front end. */
#ifndef SENSOR_H
#define SENSOR_H

#include <stdbool.h>
#include <stdint.h>

/* Longer than the 1 to 5 s that a real device should keep to, so that the emulated run is short. */
enum { SENSOR_INTERVAL_MS = 15000 };

typedef struct {
    uint32_t timer_ms;  /* when it was taken; wraps */
    int32_t current_ua; /* positive when charging */
    uint32_t voltage_uv;
    int16_t temperature_centi_c;
} measurement;

/* Wait for the next measurement. Returns false, and leaves `now` alone, if there will be no more. */
bool sensor_read(measurement *now);

#endif
