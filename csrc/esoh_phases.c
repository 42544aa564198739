#include "esoh_phases.h"

#include <math.h>
#include <string.h>

#define UNDECIDED 2

static double *queued_row(const esoh_phases *phases, size_t index) {
    return phases->queue + index * phases->trace.width;
}

static double charge_at(const esoh_phases *phases, const double *point) {
    return point[phases->width + ESOH_CHARGE_AH];
}

static int kind_of(const esoh_phases *phases, double current_a) {
    return (current_a > phases->limits.rest_a) - (current_a < -phases->limits.rest_a);
}

static void open_phase(esoh_phases *phases) {
    phases->closed = false;
    phases->phase.full_at_ah = phases->phase.empty_at_ah = phases->phase.empty_at_s = (double)NAN;
    phases->lowest_v = phases->next_lowest_v = (double)NAN;
    esoh_trace_clear(&phases->trace);
    for (size_t k = 0; k < ESOH_STEPS_DOUBLES(phases->width); k++) phases->steps[k] = 0;
}

void esoh_phases_init(esoh_phases *phases, const esoh_phases_limits *limits, size_t width, size_t inner,
                      size_t queue, double *memory) {
    memset(phases, 0, sizeof *phases);
    phases->limits = *limits;
    phases->width = width;
    phases->steps = memory;
    phases->queue = memory + ESOH_STEPS_DOUBLES(width);
    phases->queue_room = queue;
    phases->next_kind = UNDECIDED;
    phases->gap_pending = true;
    phases->bridged_ah = (double)NAN;
    size_t point_width = width + ESOH_EXTRA_COLUMNS;
    esoh_trace_init(&phases->trace, point_width, inner, phases->queue + queue * point_width);
    open_phase(phases);
}

/* The highest (side +1) or lowest (side -1) cell, since a BMS stops at that one; without cells, the mean. */
static double extreme_cell_v(const esoh_phases *phases, const double *point, int side) {
    double volts = point[ESOH_VOLTAGE] / phases->limits.series;
    for (size_t k = ESOH_FIRST_CELL; k < phases->width; k++)
        if (side * (point[k] - volts) > 0) volts = point[k];
    return volts;
}

static void mark_empty(esoh_phases *phases, const double *point) {
    if (!isnan(phases->phase.empty_at_ah)) return;
    phases->phase.empty_at_ah = charge_at(phases, point);
    phases->phase.empty_at_s = point[ESOH_TIME];
}

static void add_to_phase(esoh_phases *phases, double *point) {
    const esoh_phases_limits *limits = &phases->limits;
    double amps = point[ESOH_CURRENT], *square = point + phases->width + ESOH_CURRENT_SQUARED;
    bool adjoins = !signbit(*square);
    *square = fabs(*square);
    if (phases->phase.kind == ESOH_DISCHARGE) {
        double lowest_v = extreme_cell_v(phases, point, -1);
        bool steady = phases->trace.rows > 0 && fabs(amps - phases->trace.last[ESOH_CURRENT]) < -0.05 * amps;
        phases->next_lowest_v = steady && adjoins ? 2 * lowest_v - phases->lowest_v : (double)NAN;
        phases->lowest_v = lowest_v;
        if (lowest_v <= limits->empty_v) mark_empty(phases, point);
    } else if (phases->phase.kind == ESOH_CHARGE && amps > 0 && amps <= limits->taper_a &&
               extreme_cell_v(phases, point, +1) >= limits->full_v) {
        phases->phase.full_at_ah = charge_at(phases, point);
    }
    if (adjoins && (phases->trace.rows > 0 || !phases->phase.after_gap))
        esoh_steps_add(phases->steps, &limits->steps, phases->width, phases->trace.last, point);
    esoh_trace_push(&phases->trace, point);
}

static void absorb(esoh_phases *phases, size_t count) {
    for (size_t k = 0; k < count; k++) add_to_phase(phases, queued_row(phases, k));
    phases->queued -= count;
    phases->examined = 0;
    if (phases->queued > 0)
        memmove(phases->queue, queued_row(phases, count), phases->queued * phases->trace.width * sizeof(double));
}

/* The next phase is a rest if it begins with one, however short; otherwise it is of `next_kind`. */
static void close_phase(esoh_phases *phases, int next_kind) {
    /* A cut-off usually falls between two samples, so that the last one is still a little above it. */
    bool load_stopped = phases->queued > 0 && kind_of(phases, phases->queue[ESOH_CURRENT]) != ESOH_DISCHARGE;
    if (load_stopped && phases->next_lowest_v <= phases->limits.empty_v) mark_empty(phases, phases->trace.last);
    esoh_trace_close(&phases->trace);
    phases->closed = true;
    phases->examined = 0;
    phases->next_kind = next_kind;
}

static void begin_phase(esoh_phases *phases) {
    int kind = kind_of(phases, phases->queue[ESOH_CURRENT]);
    phases->phase.kind = kind == ESOH_REST || phases->next_kind == UNDECIDED ? kind : phases->next_kind;
    phases->phase.after_gap = phases->gap_pending;
    phases->gap_pending = false;
    absorb(phases, 1);
}

/* The kind of phase that the examined samples belong to, or UNDECIDED. */
static int verdict(esoh_phases *phases) {
    const esoh_phases_limits *limits = &phases->limits;
    const double *newest = queued_row(phases, phases->examined - 1);
    int open = phases->phase.kind, kind = kind_of(phases, newest[ESOH_CURRENT]);
    double now_s = newest[ESOH_TIME], lasted_s = now_s - phases->queue[ESOH_TIME];
    double moved_ah = charge_at(phases, newest) - charge_at(phases, phases->queue);
    double mean_a = lasted_s > 0 ? moved_ah * 3600 / lasted_s : newest[ESOH_CURRENT];
    int trend = kind_of(phases, mean_a);

    if (kind != ESOH_REST) phases->resting_since_s = (double)NAN;
    else if (phases->examined == 1 || isnan(phases->resting_since_s)) phases->resting_since_s = now_s;

    if (open != ESOH_REST && kind == open && trend != -open) return open;
    if (trend != ESOH_REST && trend != open) {
        if (fabs(moved_ah) >= (open == ESOH_REST ? limits->start_ah : limits->reverse_ah)) return trend;
        if (kind == trend && lasted_s >= limits->rest_s) return trend;
    }
    if (now_s - phases->resting_since_s >= limits->rest_s) return ESOH_REST;
    return phases->examined == phases->queue_room ? trend : UNDECIDED;
}

/* Work through the queue until it is all examined or a phase closes. */
static void advance(esoh_phases *phases) {
    if (phases->closed) open_phase(phases);
    while (phases->examined < phases->queued && !phases->closed) {
        const double *first = phases->queue;
        int open = phases->phase.kind;
        if (phases->trace.rows == 0) {
            begin_phase(phases);
        } else if (phases->examined == 0 && phases->trace.length > 0 &&
                   first[ESOH_TIME] - phases->trace.points[ESOH_TIME] > phases->limits.longest_s) {
            close_phase(phases, UNDECIDED);
        } else if (phases->examined == 0 && kind_of(phases, first[ESOH_CURRENT]) == open) {
            absorb(phases, 1);
        } else {
            phases->examined++;
            int kind = verdict(phases);
            if (kind == open) absorb(phases, phases->examined);
            else if (kind != UNDECIDED) close_phase(phases, kind);
        }
    }
}

bool esoh_phases_flush(esoh_phases *phases) {
    advance(phases);
    if (phases->closed) return true;
    if (phases->trace.rows == 0) {
        phases->gap_pending = true;
        return false;
    }
    close_phase(phases, UNDECIDED);
    return true;
}

void esoh_phases_bridge(esoh_phases *phases, double net_ah) {
    phases->bridged_ah = net_ah;
}

static void enqueue(esoh_phases *phases, const double *row) {
    double amps = row[ESOH_CURRENT], interval_s = row[ESOH_TIME] - phases->time_s, square = amps * amps;
    if (!isnan(phases->bridged_ah)) {
        phases->charge_ah += phases->bridged_ah;
        if (phases->bridged_ah == 0) phases->zero_s += interval_s;
        phases->bridged_ah = (double)NAN;
        square = -square; /* while the row is queued, this sign marks the hole at no cost in memory */
    } else if (!phases->gap_pending) {
        phases->charge_ah += (amps + phases->current_a) * interval_s / 7200;
        phases->zero_s += ((amps == 0) + (phases->current_a == 0)) * interval_s / 2;
    }
    phases->time_s = row[ESOH_TIME];
    phases->current_a = amps;

    double *point = queued_row(phases, phases->queued++);
    memcpy(point, row, phases->width * sizeof *row);
    point[phases->width + ESOH_CHARGE_AH] = phases->charge_ah;
    point[phases->width + ESOH_CURRENT_SQUARED] = square;
    point[phases->width + ESOH_ZERO_S] = phases->zero_s;
}

size_t esoh_phases_push(esoh_phases *phases, const double *rows, const uint8_t *after_gap, size_t count) {
    size_t taken = 0;
    advance(phases);
    while (!phases->closed && taken < count) {
        if (after_gap[taken] && isnan(phases->bridged_ah) && esoh_phases_flush(phases)) break;
        enqueue(phases, rows + taken++ * phases->width);
        advance(phases);
    }
    return taken;
}
