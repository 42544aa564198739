import numpy as np


cdef extern from "esoh_points.h" nogil:
    ctypedef struct esoh_column:
        const double *at
        Py_ssize_t stride

    ctypedef struct esoh_run:
        size_t start, stop

    esoh_run esoh_points_steady_run(esoh_column, esoh_column, esoh_column, size_t, double)
    double esoh_points_lagged(esoh_column, esoh_column, size_t, double, double *)
    double esoh_points_side(esoh_column, size_t, double, double)
    void esoh_points_moments(esoh_column, esoh_column, size_t, double *)
    void esoh_points_rises(esoh_column, size_t, double, double *)
    void esoh_points_incremental(const double *, size_t, double, size_t, double *, double *)


# A phase has some hundreds of points: too few to be worth releasing the GIL.
cdef esoh_column column(const double[:] values, Py_ssize_t count) except *:
    if count < 1 or values.shape[0] != count or values.strides[0] % <Py_ssize_t>sizeof(double):
        raise ValueError("need aligned columns of one length, with a point or more")
    return esoh_column(&values[0], values.strides[0] // <Py_ssize_t>sizeof(double))


def steady_run(
    const double[:] current_a not None, const double[:] ripple_a not None, const double[:] moved not None, double share
):
    cdef Py_ssize_t count = moved.shape[0]
    cdef esoh_run run = esoh_points_steady_run(
        column(current_a, count), column(ripple_a, count), column(moved, count), count, share
    )
    return run.start, run.stop


cdef size_t up_to(Py_ssize_t point, Py_ssize_t count) except 0:
    if not 0 <= point < count:
        raise ValueError(f"there is no point {point} among {count}")
    return point + 1


def lagged(const double[:] time_s not None, const double[:] current_a not None, Py_ssize_t point, double lag_s):
    cdef Py_ssize_t count = time_s.shape[0]
    cdef size_t used = up_to(point, count)
    cdef double kept
    cdef double reached_a = esoh_points_lagged(column(time_s, count), column(current_a, count), used, lag_s, &kept)
    return reached_a, kept


def side(const double[:] charge_ah not None, Py_ssize_t point, double width_ah, double first):
    cdef Py_ssize_t count = charge_ah.shape[0]
    cdef size_t used = up_to(point, count)
    return esoh_points_side(column(charge_ah, count), used, width_ah, first)


def central_moments(const double[:] time_s not None, const double[:] values not None):
    cdef Py_ssize_t count = time_s.shape[0]
    cdef double moments[3]
    esoh_points_moments(column(time_s, count), column(values, count), count, moments)
    return moments[0], moments[1], moments[2]


def rises(const double[:] values not None, double first):
    cdef esoh_column given = column(values, values.shape[0])
    sums = np.empty(values.shape[0])
    cdef double[::1] out = sums
    esoh_points_rises(given, values.shape[0], first, &out[0])
    return sums


def incremental(const double[::1] rising_v not None, double reach_v, Py_ssize_t points):
    if rising_v.shape[0] < 2 or points < 2:
        raise ValueError("a curve needs two points or more")
    curve = np.empty((2, points))
    cdef double[:, ::1] out = curve
    esoh_points_incremental(&rising_v[0], rising_v.shape[0], reach_v, points, &out[0, 0], &out[1, 0])
    return curve[0], curve[1]
