#include "esoh_csv.h"

#include <float.h>
#include <math.h>
#include <string.h>

#define MOST_DIGITS 19 /* fit in 64 bits */
#define MOST_EXACT_POWER 22
#define MOST_EXACT_WHOLE (UINT64_C(1) << 53)
#define LONGEST_NUMBER 63
/* An x87 unit would round twice. */
#define ROUNDS_ONCE (FLT_EVAL_METHOD == 0 || FLT_EVAL_METHOD == 1)

static const double POWERS[MOST_EXACT_POWER + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

/* Each reader below returns where it stopped, or NULL to decline. */

static inline const char *digits(const char *at, const char *end, uint64_t *whole) {
    uint64_t sum = *whole;
    for (unsigned digit; at < end && (digit = (unsigned)(*at - '0')) < 10; at++) sum = 10 * sum + digit;
    *whole = sum;
    return at;
}

static inline const char *spaces(const char *at, const char *end) {
    while (at < end && *at == ' ') at++;
    return at;
}

static const char *long_number(const esoh_csv *csv, const char *start, const char *end, double *value) {
    char text[LONGEST_NUMBER + 1];
    const size_t length = (size_t)(end - start);
    if (csv->read_long == NULL || length > LONGEST_NUMBER) return NULL;
    for (size_t k = 0; k < length; k++) text[k] = start[k] == ',' ? '.' : start[k];
    text[length] = '\0';
    *value = csv->read_long(text);
    return end;
}

/* A whole number and a power of ten that are both exact give a correctly rounded product or quotient. */
static inline const char *number(const esoh_csv *csv, char decimal, const char *start, const char *end,
                                 double *value) {
    const bool negative = *start == '-';
    const char *first = start + (negative || *start == '+');
    uint64_t whole = 0;
    const char *at = digits(first, end, &whole);
    ptrdiff_t count = at - first, power = 0;
    if (at < end && *at == decimal && decimal != 0) {
        first = at + 1;
        at = digits(first, end, &whole);
        power = first - at;
        count -= power;
    }
    if (count == 0) return NULL;
    if (at < end && (*at | 0x20) == 'e') {
        if (++at == end) return NULL;
        const bool down = *at == '-';
        uint64_t exponent = 0;
        first = at + (down || *at == '+');
        at = digits(first, end, &exponent);
        if (at == first || at - first > 4) return NULL;
        power += down ? -(ptrdiff_t)exponent : (ptrdiff_t)exponent;
    }
    if (!ROUNDS_ONCE || count > MOST_DIGITS || whole > MOST_EXACT_WHOLE || power < -MOST_EXACT_POWER ||
        power > MOST_EXACT_POWER)
        return long_number(csv, start, at, value);
    const double exact = (double)(int64_t)whole, size = power < 0 ? exact / POWERS[-power] : exact * POWERS[power];
    *value = negative ? -size : size;
    return at;
}

/* A part of a date, of `least` to `most` digits. It passes NULL on. */
static inline const char *part(const char *at, const char *end, int least, int most, int *value) {
    if (at == NULL) return NULL;
    uint64_t whole = 0;
    const char *stop = digits(at, end - at > most ? at + most : end, &whole);
    *value = (int)whole;
    return stop - at >= least ? stop : NULL;
}

static inline const char *past(const char *at, const char *end, char mark) {
    return at != NULL && at < end && *at == mark ? at + 1 : NULL;
}

static const char *calendar_day(int order, const char *start, const char *end, long *days) {
    static const int BEFORE[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    int first = 0, second = 0, third = 0;
    const char *at = part(start, end, 1, 4, &first);
    if (at == NULL || at == end || at - start == 3 || (*at != '-' && *at != '/' && *at != '.')) return NULL;
    const char mark = *at;
    const bool year_first = at - start == 4, month_first = !year_first && order == ESOH_CSV_MONTH_FIRST;
    if (!year_first && order == ESOH_CSV_ORDER_UNKNOWN && mark != '.') return NULL;
    at = past(part(at + 1, end, 1, 2, &second), end, mark);
    at = year_first ? part(at, end, 1, 2, &third) : part(at, end, 4, 4, &third);

    const int year = year_first ? first : third, month = month_first ? first : second;
    const int day = year_first ? third : month_first ? second : first;
    const bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    if (at == NULL || year < 1 || month < 1 || month > 12) return NULL;
    if (day < 1 || day > BEFORE[month] - BEFORE[month - 1] + (leap && month == 2)) return NULL;
    const long gone = year - 1, days_to_1970 = 719162;
    *days = 365 * gone + gone / 4 - gone / 100 + gone / 400 + BEFORE[month - 1] + (leap && month > 2) + day - 1 -
            days_to_1970;
    return at;
}

static const char *zone(const char *at, const char *end, double *offset_s) {
    if (at < end && *at == 'Z') return at + 1;
    if (at == end || (*at != '+' && *at != '-')) return NULL;
    int hours = 0, minutes = 0;
    const char *stop = part(at + 1, end, 2, 2, &hours), *colon = past(stop, end, ':');
    stop = part(colon ? colon : stop, end, 2, 2, &minutes);
    *offset_s = (*at == '-' ? -60.0 : 60.0) * (60 * hours + minutes);
    return stop;
}

static const char *date(const esoh_csv *csv, const char *at, const char *end, double *value) {
    long days = 0;
    int hour = 0, minute = 0, whole_s = 0;
    at = calendar_day(csv->order, at, end, &days);
    if (at == NULL || at == end || (*at != 'T' && *at != ' ')) return NULL;
    at = past(part(at + 1, end, 1, 2, &hour), end, ':');
    at = past(part(at, end, 2, 2, &minute), end, ':');
    at = part(at, end, 2, 2, &whole_s);
    if (at == NULL || hour > 23 || minute > 59 || whole_s > 59) return NULL;
    double second = whole_s, offset_s = 0;
    if (at < end && (*at == '.' || *at == ',')) {
        uint64_t whole = (uint64_t)whole_s;
        const char *first = at + 1;
        at = digits(first, end, &whole);
        if (!ROUNDS_ONCE || at == first || at - first > 12) return NULL;
        second = (double)(int64_t)whole / POWERS[at - first];
    }
    if (csv->zoned) at = zone(at, end, &offset_s);
    *value = 86400.0 * (double)days + ((3600.0 * hour + 60.0 * minute + second) - offset_s);
    return at;
}

/* All of `at` to `end`, which is a field without its quotes. */
static bool whole_field(const esoh_csv *csv, int kind, const char *at, const char *end, double *value) {
    at = spaces(at, end);
    while (at < end && end[-1] == ' ') end--;
    *value = (double)NAN;
    if (at == end || (end - at == 3 && (!memcmp(at, "nan", 3) || !memcmp(at, "NaN", 3)))) return true;
    return (kind == ESOH_CSV_DATE ? date(csv, at, end, value) : number(csv, csv->decimal, at, end, value)) == end;
}

/* Any field. It stops at the delimiter after it, or at `end`. */
static const char *field(const esoh_csv *csv, size_t index, int kind, const char *at, const char *end, double *value) {
    const bool quoted = at < end && *at == '"';
    const char *first = at + quoted, *stop = first;
    while (stop < end && *stop != '"' && (quoted || *stop != csv->delimiter)) stop++;
    if (quoted ? stop == end : stop < end && *stop == '"') return NULL;
    if (stop + quoted < end && stop[quoted] != csv->delimiter) return NULL;
    /* A whole row may be wrapped in quotes, with blank fields after it. */
    if (quoted && index == 0 && memchr(first, csv->delimiter, (size_t)(stop - first))) return NULL;
    if (index >= csv->width && spaces(first, stop) != stop) return NULL;
    return kind == ESOH_CSV_SKIP || whole_field(csv, kind, first, stop, value) ? stop + quoted : NULL;
}

bool esoh_csv_line(const esoh_csv *csv, const char *text, size_t length, double *values) {
    if (length == 0) {
        for (size_t index = 0; index < csv->named; index++)
            if (csv->kinds[index] != ESOH_CSV_SKIP) *values++ = (double)NAN;
        return true;
    }
    const char delimiter = csv->delimiter, decimal = csv->decimal, *at = text, *end = text + length;
    for (size_t index = 0;; index++) {
        const int kind = index < csv->named ? csv->kinds[index] : ESOH_CSV_SKIP;
        /* Nearly every field is a bare number, which needs no search for its end. */
        const bool hopeful = kind == ESOH_CSV_NUMBER && at < end && decimal != delimiter;
        const char *stop = hopeful ? number(csv, decimal, at, end, values) : NULL;
        if (stop == NULL || (stop < end && *stop != delimiter)) stop = field(csv, index, kind, at, end, values);
        if (stop == NULL) return false;
        if (stop == end) return index + 1 >= csv->named;
        values += kind != ESOH_CSV_SKIP;
        at = stop + 1;
    }
}
