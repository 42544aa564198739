// Runs the sketch for five seconds, across a wrap of millis().
#include "Arduino.h"

void setup();
void loop();

MockSerial Serial;
static uint32_t now_ms = UINT32_MAX - 2500;

uint32_t millis() { return now_ms; }
int analogRead(uint8_t pin) { return pin == A0 ? 471 : 676; }

int main() {
    setup();
    for (int step = 0; step < 5000; step++) {
        now_ms++;
        loop();
    }
}
