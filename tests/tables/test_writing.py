import pytest

from ccwp_fmu.tables.writing import as_text


@pytest.mark.parametrize("cell", ["=1+1", " =1+1", "+A1", "-1+1", "-5 degC", "@SUM(1)", "\t1", "\uff1d1", "-1\n=2"])
def test_what_a_spreadsheet_would_evaluate_becomes_text(cell):
    assert as_text(cell) == f"'{cell}"


@pytest.mark.parametrize("cell", ["-5", "-0.5", "+.5", "-1e-3", -5.0, None, "", "a=1", "900 ton"])
def test_numbers_and_other_text_stay(cell):
    assert as_text(cell) is cell
