"""The kernels' thresholds, scaled to a pack. docs/engine.md explains them."""

from edgesoh.pack import CHEMISTRIES, Pack, charged_v, possible_v, series_of

REST_C = 0.005  # above the offset of most current sensors, below the standby load of most packs
START_SHARE = 0.003  # of the rated capacity: this much charge ends a rest
CUT_OFF_SLACK_V = 0.003  # a cycler's last sample may round to just above its cut-off


def screen_limits(pack: Pack) -> dict[str, float]:
    series = series_of(pack)
    least_v, most_v = possible_v(pack)
    return {
        "min_v": least_v * series,
        "max_v": most_v * series,
        "max_a": 100 * pack.rated_ah,
        "spike_v": 0.15 * series,
        "spike_a": 1.0 * pack.rated_ah,
        "echo_v": 0.005 * series,
        "echo_a": REST_C * pack.rated_ah,
        "rest_a": REST_C * pack.rated_ah,
        "hold_v": charged_v(pack) * series,
        "still_v": 0.01 * series,
    }


def phase_limits(pack: Pack) -> dict[str, object]:
    series, chemistry = series_of(pack), CHEMISTRIES[pack.chemistry]
    return {
        "rest_a": REST_C * pack.rated_ah,
        "rest_s": 60.0,
        "start_ah": START_SHARE * pack.rated_ah,
        "reverse_ah": 0.02 * pack.rated_ah,
        "longest_s": 2 * 86400.0,
        "series": series,
        "empty_v": pack.empty_v + CUT_OFF_SLACK_V,
        "full_v": charged_v(pack),
        "taper_a": chemistry.taper_c * pack.rated_ah,
        "steps": {
            "least_a": 0.05 * pack.rated_ah,
            "longest_s": 125.0,
            "low_v": (chemistry.usual_v[0] + 0.1) * series,
            "high_v": chemistry.saturated_v * series,
            "hold_v": charged_v(pack) * series,
        },
    }
