import pytest

TON = 3.516853  # kW


@pytest.mark.parametrize(
    ("header", "kilowatts"),
    [
        ("load", 1),
        ("Load (k W)", 1),
        ("loadkW", 1),
        ("Cooling [W]", 1e-3),
        ("load_mw", 1e3),
        ("loadmw", 1e3),
        ("CHW Tons", TON),
        ("CoolingTons", TON),
        ("load (tonref)", TON),
        ("Load (RT)", TON),
        ("load (Btu/h)", TON / 12_000),
        ("load_btuh", TON / 12_000),
        ("Load kBTU/hr", TON / 12),
        ("Load (MBH)", TON / 12),
        ("Load (MMBtu/h)", TON / 0.012),
        ("Cooling (kWh)", 4),
        ("Cooling (ton-hr)", 4 * TON),
        ("Cooling:DistrictCooling [J](TimeStep)", 1 / 900e3),
        ("500 ton plant (kW)", 1),
    ],
)
def test_the_headers_load_unit_is_honoured(header, kilowatts, build, hourly):
    scenario = build(1, load=hourly(header, [200] * 4, every="15min"))
    assert scenario.values["coil[1].load"] == pytest.approx(200 * kilowatts, rel=1e-6)


@pytest.mark.parametrize(
    ("header", "cell", "price"),
    [
        ("price", "-0.02", -0.02),
        ("price ($/kWh)", "$0.12", 0.12),
        ("Price [EUR/MWh]", "-35,5 €", -0.0355),
        ("price_usd_per_mwh", "($35.50)", -0.0355),
        ("price_mwh", "\u221235.5", -0.0355),
        ("price ($/MWh)", "-$1,035.50", -1.0355),
        ("rate (¢/kWh)", "12", 0.12),
        ("Preis (ct/kWh)", "12,345", 0.12345),
        ("price", "12¢", 0.12),
        ("price", "35 $/MWh", 0.035),
        ("LMP", "35", 0.035),
    ],
)
def test_price_units_and_signs(header, cell, price, build, hourly):
    assert build(2, price=hourly(header, [cell] * 2, separator=";")).values["price"] == pytest.approx(price)


def test_the_option_gives_the_unit_and_warns_if_the_header_differs(build, hourly):
    quiet = build(1, load=hourly("load", [500]), load_unit="tons")
    assert (quiet.values["coil[1].load"][0], quiet.warnings) == (pytest.approx(500 * TON), ())
    overruled = build(1, load=hourly("load (kW)", [500]), load_unit="ton")
    assert overruled.values["coil[1].load"] == pytest.approx(500 * TON)
    assert "says kW, but is read as ton" in overruled.warnings[0]


@pytest.mark.parametrize(
    "header", ["load (MBtu/h)", "load (%)", "load (gpm)", "load (W/m2)", "kW/ton", "price ($/kWh)"]
)
def test_a_column_in_another_unit_is_no_load(header, refused, hourly):
    path = hourly(header, [500, 600])
    assert "--load-" in refused(2, load=path)
    assert "--load-unit" in refused(2, load=path, load_column=header)


@pytest.mark.parametrize(
    ("source", "value", "likely"),
    [
        *(("load", 1.5e6, "W"), ("load", 1.5, "MW"), ("load", 7e6, "Btu/h"), ("price", 80, "/MWh")),
        *(("price", 6, "cents/kWh"), ("other_load", 4.2, "MW"), ("other_load", 4.2e6, "W")),
    ],
)
def test_an_implausible_size_needs_its_unit(source, value, likely, build, refused, hourly):
    unit, column = {"load": ("kW", "coil[1].load"), "price": ("/kWh", "price"), "other_load": ("kW", "other_load")}[
        source
    ]
    bare = {source: hourly("value", [value])}
    message = refused(1, **bare)
    assert f"Is it in {likely}" in message and f"--{source.replace('_', '-')}-unit" in message
    for named in (bare | {f"{source}_unit": unit}, {source: hourly(f"value ({unit})", [value])}):
        assert build(1, **named).values[column] == [value]


def test_the_unit_is_judged_by_the_whole_file(build, hourly):
    assert build(2, load=hourly("load", [20, 30, 1500])).warnings == ()
    assert build(1, price=hourly("price", [9, 0.05, 0.04])).warnings == ()


def test_a_spike_does_not_set_the_scale(build, refused, hourly):
    path = hourly("load", [500] * 287 + [9999], every="5min")
    assert "20 times its usual high" in refused(24, load=path, peak_load="100%")
    (warning,) = build(24, load=path).warnings
    assert "spike of 9,999 kW" in warning


def test_an_option_does_not_drop_a_headers_multiplier(build, refused, hourly):
    path = hourly("load (kW x 1000)", [1.5])
    assert "'kW x 1000', or 'kW x 1'" in refused(1, load=path, load_unit="kW")
    for unit, kw in (("kW x 1000", 1500), ("MW", 1500), ("kW x 1", 1.5)):
        assert build(1, load=path, load_unit=unit).values["coil[1].load"] == [kw]


def test_a_running_total_is_refused(refused, hourly):
    assert "running total" in refused(24, load=hourly("cooling (kWh)", range(5000, 30_000, 1000)))


def test_negative_load(build, refused, hourly):
    scenario = build(2, load=hourly("load", [500, -3]))
    assert list(scenario.values["coil[1].load"]) == [500, 0]
    assert "taken as 0" in scenario.warnings[0]
    assert "positive" in refused(2, load=hourly("load", [-500, -600]))


def test_rows_of_several_points_need_a_choice(build, refused, write):
    rows = [f"{name},2024-07-01 0{hour}:00,{load + hour}" for name, load in (("A", 500), ("B", 700)) for hour in (0, 1)]
    path = write(["point,time,value", *rows])
    assert "--load-point one of 'A', 'B'" in refused(2, load=path)
    assert list(build(2, load=path, load_point="b").values["coil[1].load"]) == [700, 701]


@pytest.mark.parametrize("unit", ["MBtu/h", "gpm", "degF"])
def test_a_column_of_units_that_are_no_load_is_not_read_as_kilowatts(unit, build, refused, hourly):
    path = hourly("value,units", [f"400,{unit}"] * 2)
    assert "--load-unit" in refused(1, load=path)
    assert build(1, load=path, load_unit="ton").values["coil[1].load"] == pytest.approx(400 * TON)


def test_an_earlier_runs_price_needs_no_choice(build, write):
    path = write(["time,price,supply_setpoint,total_power", "0,0.03,7,0", "3600,0.03,7,400", "7200,0.11,7,450"])
    assert list(build(2, price=path).values["price"]) == [0.03, 0.11]
