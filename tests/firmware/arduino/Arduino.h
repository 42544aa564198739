// As much of Arduino's API as the sketch uses. The serial port is standard output.
#pragma once
#include <stdint.h>
#include <stdio.h>

enum { A0 = 14, A1 };

uint32_t millis();
int analogRead(uint8_t pin);

struct MockSerial {
    unsigned long baud;
    void begin(unsigned long rate) { baud = rate; }
    size_t write(uint8_t value) { return baud == 115200 && putchar(value) != EOF; }
};

extern MockSerial Serial;
