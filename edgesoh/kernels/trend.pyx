import numpy as np

from libc.math cimport fabs


cdef extern from "esoh_trend.h" nogil:
    enum:
        ESOH_ARIMA_MOST_TERMS
        ESOH_ARIMA_MOST_DIFFERENCES

    ctypedef struct esoh_holt:
        double alpha, beta, level, slope, variance

    ctypedef struct esoh_arima:
        size_t p, q
        double *ar
        double *ma
        double mean, variance, log_likelihood

    void esoh_holt_fit(esoh_holt *, const double *, size_t)
    void esoh_holt_forecast(const esoh_holt *, size_t, double *, double *)
    void esoh_arima_fit(esoh_arima *, size_t, size_t, size_t, const double *, size_t)
    void esoh_arima_forecast(const esoh_arima *, size_t, double *, double *)


MOST_TERMS = ESOH_ARIMA_MOST_TERMS
MOST_DIFFERENCES = ESOH_ARIMA_MOST_DIFFERENCES


cdef check(const double[::1] values, Py_ssize_t fewest):
    cdef Py_ssize_t at
    if values.shape[0] < fewest:
        raise ValueError(f"the fit needs {fewest} values, not {values.shape[0]}")
    for at in range(values.shape[0]):
        if not fabs(values[at]) < 1e100:
            raise ValueError(f"value {at} is {values[at]}")


cdef class Holt:
    cdef esoh_holt model
    cdef readonly double alpha, beta, level, slope, variance

    def __init__(self, const double[::1] values not None):
        check(values, 3)
        with nogil:
            esoh_holt_fit(&self.model, &values[0], values.shape[0])
        self.alpha, self.beta, self.variance = self.model.alpha, self.model.beta, self.model.variance
        self.level, self.slope = self.model.level, self.model.slope

    def forecast(self, size_t steps):
        result = np.empty((2, steps))
        cdef double[:, ::1] out = result
        if steps:
            with nogil:
                esoh_holt_forecast(&self.model, steps, &out[0, 0], &out[1, 0])
        return result[0], result[1]


cdef class Arima:
    cdef esoh_arima model
    cdef readonly tuple ar, ma
    cdef readonly double mean, variance, log_likelihood

    def __init__(self, const double[::1] values not None, int p, int d, int q):
        if min(p, d, q) < 0 or max(p, q) > MOST_TERMS or d > MOST_DIFFERENCES:
            raise ValueError(f"no such order: {p},{d},{q}")
        check(values, d + 2)
        with nogil:
            esoh_arima_fit(&self.model, p, d, q, &values[0], values.shape[0])
        self.ar = tuple([self.model.ar[at] for at in range(p)])
        self.ma = tuple([self.model.ma[at] for at in range(q)])
        self.mean, self.variance = self.model.mean, self.model.variance
        self.log_likelihood = self.model.log_likelihood

    def forecast(self, size_t steps):
        result = np.empty((2, steps))
        cdef double[:, ::1] out = result
        if steps:
            with nogil:
                esoh_arima_forecast(&self.model, steps, &out[0, 0], &out[1, 0])
        return result[0], result[1]
