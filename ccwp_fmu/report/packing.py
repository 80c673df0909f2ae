"""Series as short text, so that every step of a year fits a page. templates/packing.js reads them back.

A series becomes whole numbers, and these become their changes from one to the next. A stretch without change is
a 0 and its length. Each number is then written in base 32, with its lowest digit first and its sign in the lowest bit.
A letter of the first half of `_LETTERS` is a number's last digit.
"""

import numpy as np

_LETTERS = np.frombuffer(b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/", np.uint8)
_SMALLEST = -6  # power of ten; anything smaller is 0
_IN_A_DECADE = 9000  # values of four digits
_LARGEST = 1e14  # JavaScript's numbers must hold the changes exactly


def packed_times(seconds: np.ndarray) -> str:
    """To the millisecond. It is the steps' lengths that seldom change."""
    return _text(np.diff(np.rint(seconds * 1000).astype(np.int64), prepend=0))


def packed_values(values: np.ndarray) -> str:
    """With one digit more than a readout shows: four digits, or tenths from 100 on. NaN is a gap."""
    size = np.minimum(np.abs(np.nan_to_num(values)), _LARGEST)
    decade = np.floor(np.log10(size.clip(10.0**_SMALLEST, 100))).astype(np.int64).clip(min=_SMALLEST)
    exact = size * (10.0 ** (3 - np.arange(_SMALLEST, 3)))[decade - _SMALLEST]
    digits = np.rint(exact).astype(np.int64)
    fives = np.flatnonzero(digits % 10 == 5)  # rounded a second time, these could go the wrong way
    digits[fives] += np.sign(exact[fives] - digits[fives]).astype(np.int64)
    # The numbers count up through the decades without a hole. They leave out 1 and -1, so that 1 can be a gap.
    numbers = np.where(digits < 1000, 0, (decade - _SMALLEST) * _IN_A_DECADE + digits - 998)
    return _text(np.where(np.isnan(values), 1, np.where(values < 0, -numbers, numbers)))


def _text(numbers: np.ndarray) -> str:
    changes = np.diff(numbers, prepend=0)
    is_still = changes == 0
    firsts = np.flatnonzero(~(is_still & np.append(False, is_still[:-1])))
    pairs = np.column_stack([changes[firsts], np.diff(firsts, append=len(changes))])
    signed = pairs[np.column_stack([np.ones(len(firsts), bool), is_still[firsts]])]
    plain = 2 * np.abs(signed) + (signed < 0)
    rests = plain[:, None] >> np.arange(0, int(plain.max()).bit_length() + 1, 5)
    is_written = rests > 0
    is_written[:, 0] = True
    rests = rests[is_written]
    return _LETTERS[rests % 32 + 32 * (rests >= 32)].tobytes().decode()
