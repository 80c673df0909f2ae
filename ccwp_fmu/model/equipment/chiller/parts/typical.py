"""The typical water-cooled chiller: the median of 160 `Chiller:Electric:EIR` in Chillers.idf.

That is EnergyPlus 25.2's data set of the CoolTools project. build_scripts/typical_chiller.py writes this file. The
part-load curves give the medians of two figures, each over the full-load COP at AHRI 550/590's conditions:
1.198 for the IPLV, and 1.011 for the COP at 25% load.
"""

from ....physics.curves import Curve

# By kind: CapFunT, EIRFunT and EIRFunPLR.
# fmt: off
TYPICAL_CURVES = {
    "eir": (
        Curve("biquadratic", (1.3142, 0.028786, 0.0, -0.017194, 0.0, 0.0),
              (4.44, 10.0), (12.78, 35.0)),
        Curve("biquadratic", (0.68665, -0.018086, 0.0, 0.0069485, 0.00028359, -8.3342e-05),
              (4.44, 10.0), (12.78, 35.0)),
        Curve("polynomial", (0.13655, 0.55529, 0.30816),
              (0.0, 1.0)),
    ),
    "reformulated_eir": (
        Curve("biquadratic", (1.4098, 0.028786, 0.0, -0.017194, 0.0, 0.0),
              (4.44, 10.0), (18.34, 40.56)),
        Curve("biquadratic", (0.65678, -0.017622, 0.0, 0.003795, 0.00028359, -8.3342e-05),
              (4.44, 10.0), (18.34, 40.56)),
        Curve("bicubic", (0.13859, 0.0, 0.0, 0.64324, 0.21817, 0.0, 0.0, 0.0, 0.0, 0.0),
              (18.34, 40.56), (0.0, 1.0)),
    ),
}
# fmt: on
