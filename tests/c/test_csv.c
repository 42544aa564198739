#include "check.h"
#include "esoh_csv.h"

static const uint8_t NUMBERS[] = {ESOH_CSV_NUMBER, ESOH_CSV_SKIP, ESOH_CSV_NUMBER}, DATE[] = {ESOH_CSV_DATE};

static double by_strtod(const char *text) {
    return strtod(text, NULL);
}

static const esoh_csv three = {.delimiter = ',', .decimal = '.', .kinds = NUMBERS, .named = 3, .width = 3};
static const esoh_csv one = {
    .delimiter = ',', .decimal = '.', .kinds = NUMBERS, .named = 1, .width = 1, .read_long = by_strtod};

/* From a copy with no terminator, so that the `sanitized` variant sees any read beyond the line. */
static bool read_line(const esoh_csv *csv, const char *text, double *values) {
    const size_t length = strlen(text);
    char *exact = allocate(length + !length, 1);
    memcpy(exact, text, length);
    const bool plain = esoh_csv_line(csv, exact, length, values);
    free(exact);
    return plain;
}

static size_t below(size_t count) {
    return (size_t)(uniform() * (double)count);
}

static void numbers_round_as_strtod_does(void) {
    for (int trial = 0; trial < 20000; trial++) {
        char text[40], *at = text;
        const size_t count = 1 + below(22), point = below(count + 2);
        if (below(2)) *at++ = '-';
        for (size_t k = 0; k < count; k++) {
            if (k == point) *at++ = '.';
            *at++ = (char)('0' + below(10));
        }
        *at = '\0';
        if (below(3) == 0) sprintf(at, "e%d", (int)below(61) - 30);
        double value = 0;
        CHECK(read_line(&one, text, &value) && value == by_strtod(text));
        digest(value);
    }
}

static void quotes_spaces_blanks_and_a_trailing_delimiter_are_plain(void) {
    double values[2];
    CHECK(read_line(&three, "\"1.5\",\"a,b\", -2e1 ,", values) && values[0] == 1.5 && values[1] == -20);
    CHECK(read_line(&three, ",x,nan", values) && isnan(values[0]) && isnan(values[1]));
    CHECK(read_line(&three, "", values) && isnan(values[0]) && isnan(values[1]));
}

static void all_else_is_declined(void) {
    const char *lines[] = {"1,2",    "1,2,3,4",   "1,2,3x",   "1,2,-",       "1,2,1e", "1,2,1 000",
                           "1,2,.",  "1,\"2,3",   "1,2\",3",  "\"1,2,3\",,", "1,2,1e99", "1,2,0.12345678901234567890"};
    double values[2];
    for (size_t k = 0; k < LENGTH(lines); k++) CHECK(!read_line(&three, lines[k], values));
}

static void dates_are_unix_times(void) {
    esoh_csv csv = {.delimiter = ';', .decimal = '.', .kinds = DATE, .named = 1, .width = 1};
    double value = 0;
    CHECK(read_line(&csv, "2000-02-29 00:00:01.5", &value) && value == 951782401.5);
    CHECK(read_line(&csv, "01.03.2000 00:00:00", &value) && value == 951868800);
    CHECK(!read_line(&csv, "01/03/2000 00:00:00", &value) && !read_line(&csv, "2100-02-29 00:00:00", &value));
    CHECK(!read_line(&csv, "1970-01-01T00:00:00Z", &value));
    csv.zoned = true, csv.order = ESOH_CSV_MONTH_FIRST;
    CHECK(read_line(&csv, "1/2/1970 0:00:00-01:30", &value) && value == 86400 + 5400);
    CHECK(!read_line(&csv, "1970-01-01T00:00:00", &value));
}

static void damaged_lines_are_read_within_their_bounds(void) {
    static const uint8_t kinds[] = {ESOH_CSV_DATE, ESOH_CSV_NUMBER, ESOH_CSV_SKIP, ESOH_CSV_NUMBER};
    static const char marks[] = "019.,-+eE\" :/TZn\xff";
    esoh_csv csv = {.delimiter = ',', .decimal = '.', .kinds = kinds, .named = 4, .width = 4, .zoned = true};
    double *values = allocate(3, sizeof *values), plain = 0;
    for (int trial = 0; trial < 50000; trial++) {
        char text[] = "2024-03-14T15:09:26.5+01:00,\"-1.5e-3\",a,12.25,";
        for (size_t n = below(3); n > 0; n--) {
            const size_t place = below(sizeof text - 1);
            text[place] = marks[below(sizeof marks)];
        }
        if (!read_line(&csv, text, values)) continue;
        plain++;
        for (size_t k = 0; k < 3; k++) digest(values[k]);
    }
    CHECK(plain > 15000 && plain < 35000);
    free(values);
}

int main(void) {
    RUN(numbers_round_as_strtod_does);
    RUN(quotes_spaces_blanks_and_a_trailing_delimiter_are_plain);
    RUN(all_else_is_declined);
    RUN(dates_are_unix_times);
    RUN(damaged_lines_are_read_within_their_bounds);
    return failures != 0;
}
