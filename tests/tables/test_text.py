"""Text comes back as it was saved."""

import pytest

from ccwp_fmu.core.text import decode
from ccwp_fmu.tables.rows import text_of

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
ROW = "2024-07-01 13:00,1250.5\r\n"


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_one_sign_in_a_short_or_a_long_file(encoding):
    for sign in ("", "°", "€", "ä", "Ü"):
        for text in (f'name = "{sign}C"', f"time,T ({sign}C)\n" + ROW * 20_000, ROW * 20_000 + sign + "\r\n"):
            assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_log_that_is_padded_with_zeros(encoding):
    text = "time,T (°C)\n" + ROW * 30
    assert text_of(text.encode(encoding) + bytes(512), "log", None) == text.replace("\r", "")


def test_an_empty_file():
    assert decode(b"") == ""
