import numpy as np


cdef extern from "esoh_signals.h" nogil:
    enum: ESOH_LONGEST_HOLD
    const double ESOH_LEAST_CORRELATION

    ctypedef struct esoh_clock:
        double start_s, interval_s, slot

    double esoh_signals_step_back(const double *, size_t, size_t, double)
    size_t esoh_clock_push(esoh_clock *, const double *, size_t, size_t, double *, double *, size_t, size_t *)
    void esoh_signals_normalise(const double *, const double *, size_t, size_t, float *, float *)
    void esoh_signals_correlate(const float *, size_t, size_t, double *)


LEAST_CORRELATION = ESOH_LEAST_CORRELATION


cdef by_rows(array):
    """Copied only if the values of a row are not neighbours, or the rows do not run forwards."""
    array = np.asarray(array, np.float64)
    if array.ndim != 2:
        raise ValueError(f"a table is needed, not shape {array.shape}")
    usable = array.strides[1] == sizeof(double) and array.strides[0] >= 0 and array.strides[0] % sizeof(double) == 0
    return array if usable and array.flags.aligned else np.array(array, order="C")


cdef sample_rows(rows):
    rows = by_rows(rows)
    if rows.shape[1] < 3:
        raise ValueError("a row needs a time, a current and a voltage")
    return rows


def step_back_s(rows, double latest_s):
    cdef const double[:, :] table = sample_rows(rows)
    if not table.shape[0]:
        return 0.0
    return esoh_signals_step_back(&table[0, 0], table.strides[0] // sizeof(double), table.shape[0], latest_s)


cdef class Grid:
    cdef esoh_clock clock

    def __cinit__(self, double start_s, double interval_s):
        if not interval_s > 0:
            raise ValueError(f"the interval must be above 0, not {interval_s}")
        self.clock.start_s, self.clock.interval_s, self.clock.slot = start_s, interval_s, -1

    def push(self, rows):
        cdef const double[:, :] table = sample_rows(rows)
        cdef size_t count = table.shape[0], stride = table.strides[0] // sizeof(double), taken = 0, written = 0
        cdef double[:, ::1] out
        pieces = []
        while taken < count:
            piece = np.empty((2, count + ESOH_LONGEST_HOLD))
            out = piece
            with nogil:
                taken += esoh_clock_push(
                    &self.clock, &table[taken, 0], stride, count - taken, &out[0, 0], &out[1, 0], out.shape[1], &written
                )
            pieces.append(piece[:, :written])
        return pieces[0] if len(pieces) == 1 else np.hstack([np.empty((2, 0)), *pieces])


def normalise(signal, Py_ssize_t window):
    cdef const double[:, :] raw = by_rows(signal)
    if raw.shape[0] != 2 or window < 1:
        raise ValueError("a signal has two rows, and a window one sample or more")
    normalised = np.empty((2, max(raw.shape[1] - window + 1, 0)), np.float32)
    cdef float[:, ::1] out = normalised
    if out.shape[1]:
        with nogil:
            esoh_signals_normalise(&raw[0, 0], &raw[1, 0], raw.shape[1], window, &out[0, 0], &out[1, 0])
    return normalised


def correlate(const float[::1] values not None, size_t lags):
    sums = np.zeros(lags)
    cdef double[::1] out = sums
    if values.shape[0] and lags:
        with nogil:
            esoh_signals_correlate(&values[0], values.shape[0], lags, &out[0])
    return sums
