// Sends a pack's current and voltage to edgesoh once a second.
// Copy esoh_bridge.h and esoh_bridge.c into this folder, and put your own sensors in the two read functions.
#include "esoh_bridge.h"

const uint32_t INTERVAL_MS = 1000;
const int32_t UV_PER_STEP = 4883;  // a 10-bit converter with a 5 V reference

esoh_bridge bridge;
uint32_t lastMs;

// A Hall sensor on A0: half the supply at rest, and 100 mV more for each ampere of charge.
int32_t readCurrentUa() { return (analogRead(A0) - 512) * UV_PER_STEP * 10; }

// A divider of 4 to 1 on A1.
uint32_t readVoltageUv() { return analogRead(A1) * UV_PER_STEP * 4; }

void writeByte(void *, uint8_t value) { Serial.write(value); }

void setup() {
  Serial.begin(115200);
  esoh_bridge_init(&bridge, 1, writeByte, nullptr);
  lastMs = millis();
}

void loop() {
  uint32_t nowMs = millis();
  if (nowMs - lastMs < INTERVAL_MS) return;
  lastMs = nowMs;

  esoh_bridge_sample sample = {};
  sample.current_ua = readCurrentUa();
  sample.voltage_uv = readVoltageUv();
  esoh_bridge_send_sample(&bridge, nowMs, &sample);
}
