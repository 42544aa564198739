"""What a simulated cell of each chemistry is made of. docs/simulation.md credits the voltage curves."""

from dataclasses import dataclass

# The outer knots lie past empty and full, so that every cut-off voltage is reached.
SOC_KNOTS = (
    -0.06,
    0,
    0.01,
    0.02,
    0.04,
    0.07,
    0.1,
    0.2,
    0.3,
    0.4,
    0.5,
    0.6,
    0.7,
    0.8,
    0.9,
    0.95,
    0.98,
    1,
    1.2,
)
ENTROPY_KNOTS = (0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1)


@dataclass(frozen=True)
class Material:
    """Resistances are volts at a current of 1 C, for a new cell at 25 degrees, so they hold for any size."""

    open_mv: tuple[int, ...]  # at SOC_KNOTS
    entropy_uv_per_k: tuple[int, ...]  # dU/dT at ENTROPY_KNOTS; it gives the temperature curve its shape
    ohmic_v: float
    polarisation_v: float
    hysteresis_v: float  # each way
    saturation: float = 0.03  # this far below full, a charge meets twice the polarisation
    relaxation_s: float = 120.0
    charge_efficiency: float = 1.0
    usual_rate_c: float = 0.5


# fmt: off
MATERIALS = {
    "lfp": Material(
        (1000, 2161, 2725, 2854, 2991, 3108, 3183, 3245, 3280, 3302, 3308, 3317, 3330, 3345, 3352, 3366, 3418,
         3472, 4500),
        (-400, -250, -120, 20, 120, 30, 60, 0),
        ohmic_v=0.05, polarisation_v=0.04, hysteresis_v=0.015, saturation=0.14,
    ),
    "nmc": Material(
        (1200, 2872, 2961, 3028, 3163, 3254, 3324, 3465, 3569, 3631, 3694, 3806, 3907, 4001, 4085, 4108, 4143,
         4175, 5000),
        (-400, -300, -120, 40, 120, 0, 80, 20),
        ohmic_v=0.08, polarisation_v=0.06, hysteresis_v=0.005,
    ),
    "nca": Material(
        (1200, 2705, 3015, 3139, 3275, 3321, 3348, 3477, 3556, 3610, 3674, 3783, 3870, 3955, 4066, 4111, 4148,
         4186, 5000),
        (-450, -250, -80, 80, 140, -20, 60, 0),
        ohmic_v=0.09, polarisation_v=0.06, hysteresis_v=0.008,
    ),
    "lco": Material(
        (1200, 3155, 3369, 3467, 3588, 3689, 3702, 3743, 3787, 3814, 3842, 3881, 3938, 4025, 4104, 4148, 4176,
         4195, 5000),
        (-600, -500, -400, -250, -100, -180, 50, -50),
        ohmic_v=0.1, polarisation_v=0.07, hysteresis_v=0.005,
    ),
    "lead-acid": Material(
        (700, 1761, 1799, 1822, 1848, 1874, 1893, 1935, 1965, 1990, 2013, 2035, 2058, 2083, 2113, 2131, 2142,
         2148, 2200),
        (100, 130, 160, 190, 210, 220, 230, 230),
        ohmic_v=0.1, polarisation_v=0.2, hysteresis_v=0.004, saturation=0.25,
        relaxation_s=600.0, charge_efficiency=0.9, usual_rate_c=0.1,
    ),
}
# fmt: on
