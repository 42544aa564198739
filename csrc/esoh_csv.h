/* One plain line of delimited text as numbers. Whatever is not plain is declined, for a fuller reader to judge.
 * Nothing is allocated, and the locale plays no part. */
#ifndef ESOH_CSV_H
#define ESOH_CSV_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A date is 2024-03-14 or 2024/03/14, or has its year last; then `T` or a space, and 15:09:26 with any fraction. */
enum { ESOH_CSV_SKIP, ESOH_CSV_NUMBER, ESOH_CSV_DATE };
/* Of a date whose year is last. While it is unknown, only 14.03.2024 is read. */
enum { ESOH_CSV_ORDER_UNKNOWN, ESOH_CSV_DAY_FIRST, ESOH_CSV_MONTH_FIRST };

typedef struct {
    char delimiter;       /* no digit, letter, space, quote, point or sign */
    char decimal;         /* '.' or ','; or 0, to decline both */
    const uint8_t *kinds; /* of the `named` fields that every line must have */
    size_t named, width;  /* any fields from `width` on must be blank; `width` >= `named` */
    int order;
    bool zoned; /* every date ends in Z, +01:00 or +0100; if not, none does */
    /* Reads a well-formed number, given with a point, that one exact operation cannot: over 15 digits or so, or a
     * large exponent. It must round correctly. If it is NULL, such lines are declined. */
    double (*read_long)(const char *text);
} esoh_csv;

/* Write the fields that are not skipped to `values`, in their order: numbers correctly rounded, dates as Unix time,
 * and NaN for a blank or `nan`. An empty line is all NaN. A field may be in quotes, or have spaces about it.
 * Returns false, with `values` unspecified, if the line is anything else. `text` needs no terminator. */
bool esoh_csv_line(const esoh_csv *csv, const char *text, size_t length, double *values);

#ifdef __cplusplus
}
#endif

#endif
