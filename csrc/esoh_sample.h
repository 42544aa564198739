/* A sample is a row of doubles: these four columns, then any cell voltages.
 * Units are seconds, amperes (positive when charging), volts and degrees Celsius. NaN marks a missing value. */
#ifndef ESOH_SAMPLE_H
#define ESOH_SAMPLE_H

enum { ESOH_TIME, ESOH_CURRENT, ESOH_VOLTAGE, ESOH_TEMPERATURE, ESOH_FIRST_CELL };

#endif
