"""Each layout must give the same load as the clean table."""

import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest

LOADS = [950.5, 1234.5, 2000.25, 800.0]
STAMPS = [f"2024-07-01 0{hour}:00" for hour in range(4)]
ROWS = [f"{stamp},{load}" for stamp, load in zip(STAMPS, LOADS, strict=True)]
CLEAN = "\n".join(["time,load (kW)", *ROWS]) + "\n"
IN_MW = [f"{stamp},{load / 1000}" for stamp, load in zip(STAMPS, LOADS, strict=True)]


def with_cells(cells, separator=",", header="load"):
    return [f"time{separator}{header}", *(f"{t}{separator}{cell}" for t, cell in zip(STAMPS, cells, strict=True))]


LAYOUTS = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "windows-1252": CLEAN.replace("load", "Kälte").encode("cp1252"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "no header": ROWS,
    "titles and notes": ["Trend log", "Exported,2024-08-01 10:00", "Interval,60", "", CLEAN, "Total,4985.25", "End"],
    "dated title": ["2024-08-01,by the night shift", "time,load (MW)", *IN_MW],
    "dated title and unnamed time": ["2024-08-01,by the night shift", ",load (MW)", *IN_MW],
    "numbers above the header": ["Min,Max,Mean", "800,2000,1246", "", "time,load (MW)", *IN_MW],
    "dates far above the header": [
        "From,2024-07-01",
        *["Note,none"] * 8,
        "row,time,MW",
        *(f"1,{row}" for row in IN_MW),
    ],
    "logger's three header rows": [
        "TIMESTAMP,RECORD,Load",
        "TS,RN,MW",
        ",,Avg",
        *(r.replace(",", ",1,") for r in IN_MW),
    ],
    "subtotal": ["time,load", *ROWS[:2], "2024-07-01 Total,2185", *ROWS[2:]],
    "time twice": ["Date,Excel Time,Value", *(row.replace(",", ",45474.5,") for row in ROWS)],
    "full-width digits": CLEAN.replace("9", "\uff19"),
    "unlabelled total": [CLEAN.strip(), ",4985.25"],
    "note among the rows": ["time,load", *ROWS[:2], "Meter replaced,see the log", *ROWS[2:]],
    "repeated header": ["time,load", *ROWS[:2], "time,load", *ROWS[2:]],
    "empty rows and columns": [",TIME ,, Load ,", *(f",{row.replace(',', ',, ')},\n,,,," for row in ROWS)],
    "any order": ["load,time", *(",".join(ROWS[index].split(",")[::-1]) for index in (2, 0, 3, 1))],
    "row of units": ["time,load", ",MW", *IN_MW],
    "unit above the name": [",Cooling (MW)", "time,north", *IN_MW],
    "unit in the title": ["Units: MW", "", "time,value", *IN_MW],
    "unit as the name": ["North plant", "t,MW", *IN_MW],
    "unit in a column": ["time,value,units", *(f"{row},MW" for row in IN_MW)],
    "header on two lines": ['time,"load\n(MW)"', *IN_MW],
    "index and status": [",time,value,status", *(f"{index},{row},0" for index, row in enumerate(ROWS))],
    "other quantities": ["time,CHW,OAT (°F),price ($/MWh)", *(f"{row},80,35" for row in ROWS)],
    "thousands commas": with_cells(["950.5", '"1,234.5"', '"2,000.25"', "800"]),
    "thousands points": with_cells(["950,5", "1.234,5", "2.000,25", "800"], ";"),
    "thousands spaces": with_cells(["950,5", "1\u00a0234,5", "2 000,25", "800"], ";"),
    "thousands apostrophes": with_cells(["950.5", "1'234.5", "2\u2019000.25", "800"], ";"),
    "units in cells": with_cells(["950.5 kW", "1.2345 MW", "2000.25kW {ok}", "8e5 W"]),
    "exact repeats": ["time,load", *ROWS, *ROWS],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout_gives_the_clean_result(name, build, write):
    scenario = build(4, load=write(LAYOUTS[name]))
    assert scenario.values["coil[1].load"] == pytest.approx(LOADS)
    assert str(scenario.timestamps[0]) == "2024-07-01 00:00:00"
    assert scenario.warnings == ()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "holds no table"),
        ("time,load\n", "holds no table"),
        ("a,b\n1,2\n3,4\n", "no column of dates"),
        (["time,north,south", *(f"{row},5" for row in ROWS)], "--load-column one of 'north', 'south'"),
        (with_cells(["950", "1,234", "2,000", "800"]), "line 3: there are 3 cells for 2 columns"),
        (with_cells(["950", "1.234", "2.000", "800"], ";"), "--decimal point or --decimal comma"),
        (with_cells(["950", "1,234", "2,000", "800"], "\t"), "--decimal point or --decimal comma"),
        (with_cells(["950.5", "12..5", "2000", "800"]), "line 3: '12..5' in column 'load' is no number"),
        (with_cells(["950.5", "1234.5", "20,5", "800.1"], ";"), "line 4: '20,5'"),
        (with_cells(["950", '"1234', "2000", "800"]), "quote that is not closed, near line 3"),
        (with_cells(["950", "12 furlongs", "2000", "800"]), "'furlongs'"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as plain CSV or xlsx"),
        (b"PK\x03\x04 broken", "no readable xlsx"),
    ],
)
def test_ambiguous_or_broken_table_is_refused(content, words, refused, write):
    assert words in refused(4, load=write(content))


def test_decimal_option_settles_thousands(build, write):
    path = write(with_cells(["950", "1.234", "2.000", "800"], ";"))
    assert list(build(4, load=path, decimal="comma").values["coil[1].load"]) == [950, 1234, 2000, 800]
    assert list(build(4, load=path, decimal="point").values["coil[1].load"]) == [950, 1.234, 2, 800]


def test_column_is_found_in_any_case_and_a_wrong_one_suggests_the_nearest(build, refused, write):
    path = write(["time,North Load (kW),South Load (kW)", *(f"{row},5" for row in ROWS)])
    assert list(build(4, load=path, load_column="north_load").values["coil[1].load"]) == LOADS
    assert "Did you mean 'South Load (kW)'" in refused(4, load=path, load_column="Suoth Load")


def test_points_with_times_of_their_own(build, refused, write):
    path = write(["time,north,time,south", *(f"{row},2024-07-01 0{h + 1}:00,{h}" for h, row in enumerate(ROWS))])
    south = build(4, load=path, load_column="south", load_unit="kW")
    assert (south.timestamps[0].hour, list(south.values["coil[1].load"])) == (1, [0, 1, 2, 3])
    assert "several columns of times" in refused(4, load=path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["A cover with no table"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbook_with_dates_times_and_numbers_as_text(build, tmp_path):
    day = datetime(2024, 7, 1)
    early = timedelta(milliseconds=3)  # as a column filled down by adding 1/24 is
    together = [["Title"], [], ["time", "load"], *([day + timedelta(hours=h) - early, LOADS[h]] for h in range(4))]
    apart = [["date", "time", "load"], *([day if h == 0 else None, time(h), str(LOADS[h])] for h in range(4))]
    for rows in (together, apart):
        scenario = build(4, load=workbook(tmp_path / "book.xlsx", data=rows))
        assert list(scenario.values["coil[1].load"]) == LOADS
        assert scenario.timestamps[0] == day


def test_workbook_with_several_tables_needs_a_choice(build, refused, tmp_path):
    def rows(factor):
        return [["time", "value"], *([stamp, load * factor] for stamp, load in zip(STAMPS, LOADS, strict=True))]

    path = workbook(tmp_path / "two.xlsx", north=rows(2), south=rows(1))
    assert "--sheet one of 'north', 'south'" in refused(4, load=path)
    assert list(build(4, load=path, sheet="South").values["coil[1].load"]) == LOADS
    path = workbook(tmp_path / "both.xlsx", Prices=rows(1e-4), Load=rows(1))
    values = build(4, load=path, price=path).values
    assert values["price"] * 1e4 == pytest.approx(values["coil[1].load"])


def test_unit_shown_by_a_number_format_is_honoured(build, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "load"])
    for stamp in STAMPS:
        book.active.append([stamp, 1.234])
        book.active.cell(book.active.max_row, 2).number_format = '0.00 "MW"'
    book.save(tmp_path / "book.xlsx")
    assert build(4, load=tmp_path / "book.xlsx").values["coil[1].load"] == pytest.approx(1234)


def test_zip_that_is_no_workbook_is_refused(refused, tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("data.csv", CLEAN)
    assert "Unpack it" in refused(4, load=tmp_path / "data.zip")
