import numpy as np

from libc.stdint cimport uint8_t


cdef extern from "Python.h":
    const char *PyUnicode_AsUTF8AndSize(object, Py_ssize_t *) except NULL
    double PyOS_string_to_double(const char *, char **, void *)


cdef extern from "esoh_csv.h":
    enum: ESOH_CSV_SKIP, ESOH_CSV_NUMBER, ESOH_CSV_DATE
    enum: ESOH_CSV_ORDER_UNKNOWN, ESOH_CSV_DAY_FIRST, ESOH_CSV_MONTH_FIRST

    ctypedef struct esoh_csv:
        char delimiter, decimal
        const uint8_t *kinds
        size_t named, width
        int order
        bint zoned
        double (*read_long)(const char *) noexcept

    bint esoh_csv_line(const esoh_csv *, const char *, size_t, double *)


SKIP, NUMBER, DATE = ESOH_CSV_SKIP, ESOH_CSV_NUMBER, ESOH_CSV_DATE
_ORDERS = {None: ESOH_CSV_ORDER_UNKNOWN, "dmy": ESOH_CSV_DAY_FIRST, "mdy": ESOH_CSV_MONTH_FIRST}


# Python's own reader, as strtod heeds the locale. It needs the GIL, as do the lines.
cdef double read_long(const char *text) noexcept:
    return PyOS_string_to_double(text, NULL, NULL)


def read_lines(
    list lines not None, bytes kinds not None, size_t width, str delimiter, str decimal, order=None, bint zoned=False
):
    cdef Py_ssize_t used = len(kinds) - kinds.count(SKIP), row, length
    if not used or width < <size_t>len(kinds) or max(kinds) > DATE or decimal not in (".", ",", None):
        raise ValueError("need a field to read, a width that holds them all, and a point or comma for decimals")
    if not delimiter.isascii() or delimiter.isalnum() or delimiter in ' ".+-':
        return None
    cdef esoh_csv csv
    csv.delimiter, csv.decimal, csv.order, csv.zoned = ord(delimiter), ord(decimal or "\0"), _ORDERS[order], zoned
    csv.kinds, csv.named, csv.width, csv.read_long = kinds, len(kinds), width, read_long
    values = np.empty((len(lines), used))
    cdef double[:, ::1] out = values
    cdef const char *text
    try:
        for row in range(out.shape[0]):
            text = PyUnicode_AsUTF8AndSize(lines[row], &length)
            if not esoh_csv_line(&csv, text, length, &out[row, 0]):
                return None
    except UnicodeEncodeError:
        return None
    return values
