"""Every kind of curve that a chiller may name, as we read it and as the real EnergyPlus evaluates it."""

import shutil

import casadi as ca
import numpy as np
import pytest

from benchmarks.energyplus_plant import tampa
from ccwp_fmu.energyplus.installation import version_text
from ccwp_fmu.energyplus.session import Session
from ccwp_fmu.formats.idf.curves import read_curve
from ccwp_fmu.formats.idf.file import read_idf
from ccwp_fmu.model.physics.algebra import clip
from ccwp_fmu.model.physics.curves import evaluate

ROWS = "1.0,0.9,0.75,0.7, 1.1,1.02,0.88,0.8, 1.15,1.1,0.97,0.85"
ONE_ARGUMENT = {
    "Curve:Linear": "0.1,0.9, 0.1,1",
    "Curve:Quadratic": "0.2,0.3,0.5, 0.1,1, 0.3,0.9",
    "Curve:Cubic": "0.2,0.3,0.1,0.4, 0.1,1, ,0.8",
    "Curve:Quartic": "0.2,0.3,0.1,-0.4,0.8, 0.1,1, 0.25",
    "Curve:Exponent": "0.1,0.9,1.7, 0.1,1",
    "Curve:ExponentialDecay": "1.3,-1.2,-1.4, 0.1,1",
    "Curve:DoubleExponentialDecay": "1.3,-0.7,-1.4,-0.4,-3, 0.1,1",
    "Curve:ExponentialSkewNormal": "0.7,0.8,0.4,1.3, 0.1,1",
    "Curve:Sigmoid": "0.1,1.1,0.5,0.2,1.4, 0.1,1",
    "Curve:RectangularHyperbola1": "1.6,0.8,0.1, 0.1,1",
    "Curve:RectangularHyperbola2": "0.6,0.2,0.5, 0.1,1",
    "linear table": "ratio,None,,,,,,,, 0.2,0.35,0.7,1",
    "cubic table": "smooth ratio,DivisorOnly,2,0.3,1.9,,,,, 0.4,0.7,1.4,2",
}
TWO_ARGUMENTS = {
    "Curve:Biquadratic": "0.5,0.08,-0.003,0.025,-0.0009,-0.0003, 5,10,13,30",
    "Curve:Bicubic": "0.5,0.08,-0.003,0.025,-0.0009,-0.0003,1e-4,2e-5,-3e-5,4e-5, 5,10,13,30",
    "Curve:QuadraticLinear": "0.5,0.08,-0.003,0.025,-0.0009,-0.0003, 5,10,13,30",
    "Curve:CubicLinear": "0.5,0.08,-0.003,0.0002,-0.009,-0.0003, 5,10,13,30, 0.6,0.9",
    "Curve:FanPressureRise": "0.002,0.01,0.015,0.01, 5,10,13,30",
    "grid": f"temperatures,,,,,,,,, {ROWS}",
    "smooth grid": f"smooth temperatures,AutomaticWithDivisor,1.1,0.8,1.12,,,,, {ROWS}",
    "grid in a file": "filed temperatures,,,,,,grid.csv,3,2",
}
VARIABLES = """
Table:IndependentVariable,ratio,Linear,,0.1,1.1,,,,,, 0.2,0.4,0.8,1;
Table:IndependentVariable,smooth ratio,Cubic,Linear,0.1,1.1,,,,,, 0.2,0.4,0.8,1;
Table:IndependentVariable,leaving,Linear,Constant,0,20,,,,,, 5,7,10;
Table:IndependentVariable,entering,Linear,Linear,10,35,,,,,, 13,20,27,30;
Table:IndependentVariable,smooth leaving,Cubic,Linear,4.5,11,6.67,,,,, 5,7,10;
Table:IndependentVariable,smooth entering,Cubic,Constant,10,35,29.4,,,,, 13,20,27,30;
Table:IndependentVariable,filed leaving,,,,,,,grid.csv,1,2;
Table:IndependentVariable,filed entering,,,,,,,grid.csv,2,2;
Table:IndependentVariableList,ratio,ratio;
Table:IndependentVariableList,smooth ratio,smooth ratio;
Table:IndependentVariableList,temperatures,leaving,entering;
Table:IndependentVariableList,smooth temperatures,smooth leaving,smooth entering;
Table:IndependentVariableList,filed temperatures,filed leaving,filed entering;
"""
RATIOS = [(0.05,), (0.15,), (0.3,), (0.4,), (0.63,), (0.9,), (1.05,)]
TEMPERATURES = [(3, 8), (4.7, 12), (6, 15), (7, 20), (8.2, 24.5), (9.5, 29), (10.6, 33), (14, 40), (6, 38)]
CURVES = {**ONE_ARGUMENT, **TWO_ARGUMENTS}


def points_of(name):
    return RATIOS if name in ONE_ARGUMENT else TEMPERATURES


@pytest.fixture(scope="module")
def evaluated(energyplus, tmp_path_factory):
    """The file, and what an EMS program in it gets from each curve at each point."""
    folder = tmp_path_factory.mktemp("curves")
    grid = zip(np.repeat([5, 7, 10], 4), [13, 20, 27, 30] * 3, ROWS.replace(" ", "").split(","), strict=True)
    (folder / "grid.csv").write_text("x,y,value\n" + "".join(f"{x},{y},{value}\n" for x, y, value in grid))
    text = f"""Version,{version_text(energyplus.version)}; Building,none; SimulationControl,,,,No,Yes; Timestep,1;
        GlobalGeometryRules,UpperLeftCorner,Counterclockwise,Relative; RunPeriod,day,1,1,,1,1;{VARIABLES}"""
    lines, variables = [], []
    for k, (name, numbers) in enumerate(CURVES.items()):
        text += f"{name if ':' in name else 'Table:Lookup'},{name},{numbers};\n"
        text += f"EnergyManagementSystem:CurveOrTableIndexVariable,c{k},{name};\n"
        for j, point in enumerate(points_of(name)):
            text += f"EnergyManagementSystem:GlobalVariable,v{k}_{j};\n"
            text += f"EnergyManagementSystem:OutputVariable,v{k}_{j},v{k}_{j},Averaged,SystemTimestep;\n"
            lines.append(f"SET v{k}_{j} = @CurveValue c{k} {' '.join(map(str, point))}")
            variables.append((f"v{k}_{j}", "EMS"))
    text += f"EnergyManagementSystem:Program,all,{','.join(lines)};\n"
    text += "EnergyManagementSystem:ProgramCallingManager,all,BeginTimestepBeforePredictor,all;\n"
    (folder / "curves.idf").write_text(text)
    shutil.copy(tampa(), folder / "weather.epw")
    with Session(energyplus, folder, variables, model="curves.idf") as session:
        values = iter(list(session)[-1][3:])
    return read_idf(folder / "curves.idf"), {name: [next(values) for _ in points_of(name)] for name in CURVES}


@pytest.mark.parametrize("name", CURVES)
def test_a_curve_has_the_value_that_energyplus_gives_it(evaluated, name):
    idf, theirs = evaluated
    points = points_of(name)
    curve = read_curve(idf, name, len(points[0]))
    symbols = [ca.SX.sym("x") for _ in points[0]]
    clipped = [clip(each, *span) for each, span in zip(symbols, (curve.x_range, curve.y_range), strict=False)]
    function = ca.Function("curve", symbols, [evaluate(curve, *clipped)])
    assert [float(function(*point)) for point in points] == pytest.approx(theirs[name], rel=1e-9)
