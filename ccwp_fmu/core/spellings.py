"""How people spell units: in plant files, in flags, and in the headers and cells of tables."""

import re
import unicodedata

LONGEST = 100  # characters

_OF_WATER = r"(?:of ?)?(?:head|hd|water(?: (?:column|gauge))?|h[2 ]?[o0]|w ?[cgs])$"
# On the right are the words that stand for those on the left.
_WORDS = {
    "": "deg degree degrees delta diff us refrigeration ref of",
    "f": "degf fahrenheit",
    "c": "degc celsius centigrade",
    "k": "degk kelvin kelvins",
    "ton": "tons tonr tonref tonnage tr rt usrt",
    "ton h": "tonh tonhr tonhrs tonhour tonhours trh rth",
    "kw": "kilowatt kilowatts kwt kwth kwr kwc kwe",
    "mw": "megawatt megawatts mwt mwth mwr mwc",
    "gw": "gigawatt gigawatts",
    "w": "watt watts",
    "kw h": "kwh kwhr kwht kwhth",
    "mw h": "mwh mwhr mwhth",
    "w h": "wh",
    "hp": "bhp horsepower",
    "btu": "btus",
    "kbtu": "kbtus",
    "mmbtu": "mmbtus",
    "j": "joule joules",
    "btu / h": "btuh btuhr",
    "kbtu / h": "mbh kbtuh",
    "mmbtu / h": "mmbh mmbtuh",
    "h": "hr hrs hour hours",
    "min": "mins minute minutes",
    "s": "sec secs second seconds",
    "d": "day days",
    "gal": "gals gallon gallons usgal",
    "mmgal": "mg",
    "ccf": "hcf",
    "l": "litre litres liter liters ltr",
    "gal / min": "gpm usgpm",
    "l / s": "lps",
    "l / min": "lpm",
    "m3 / h": "cmh m3h",
    "m3 / s": "m3s",
    "kg / s": "kgs",
    "kg / h": "kgh",
    "ft3 / min": "cfm acfm",
    "ft": "foot feet",
    "in": "inch inches",
    "in hg": "inhg",
    "m": "metre metres meter meters",
    "m k": "mk",
    "lb": "lbs lbm pound pounds",
    "tonne": "tonnes",
    "g": "gram grams",
    "cent": "cents ct cts pence rp",
    "psi": "psig psid psia",
    "%": "percent pct",
    "/": "per",
    "1": "usd eur gbp",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_PHRASES = (
    (r"[$€£]", " 1 "),
    (r"(?:cu|cubic) ?(ft|feet|foot|m|metres?|meters?)\b", r"\1 3"),
    (r"(?:sq|square) ?(ft|feet|foot|m|metres?|meters?)\b", r"\1 2"),
    (r"\b(?:feet|foot) ?([23])", r"ft\1"),
    (r"\b(ft|m)(?:etre|eter)?s? ?([23])", r"\1\2"),
    (r"million (?:us )?gal\w*", "mmgal"),
    (r"million btu", "mmbtu"),
    (r"(?:thousand|1 ?000) ?(btu|gal)", r"k\1"),
    (r"kgallons?", "kgal"),
    (r"(kilo|mega|giga) watt", r"\1watt"),
    (r"per cent", "%"),
    (r"^(?:eer )?btu ?/ ?w ?hr?$|^btu ?/? ?hr? ?/ ?w$", "eer"),
    (r"^(k?w) ?/ ?\1$", "cop"),
    (rf"^(ft|feet|foot|m|metres?|meters?|in|inch(?:es)?) ?{_OF_WATER}", r"\1"),
)
_NUMBER_AND_UNIT = re.compile(r"[$€£¥]?(-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?) *((?:[a-zA-Z/$€£¥¢][^.]*)?)")


def number_and_unit(text: str) -> tuple[float, str] | None:
    """As it is typed into an option or a tariff. The unit may be empty, and a sign of currency may come first."""
    match = _NUMBER_AND_UNIT.fullmatch(text.strip())
    return (float(match[1]), match[2]) if match else None


def plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("[°º˚]", "°", text[: LONGEST + 1]))
    return " ".join(text.replace("\u2212", "-").split()) if len(text) <= LONGEST else ""


def spelling(unit: str) -> str:
    """One text for all ways to write a unit: its words above the line and those below, each in alphabetical order."""
    above, _, below = " ".join(_words(unit)).partition("/")
    sides = (sorted(side.replace("/", " ").split()) for side in (above, below))
    return "/".join(" ".join(word for word in side if word != "1") for side in sides)


def _words(unit: str) -> list[str]:
    text = " ".join(re.findall(r"[a-z0-9]+|[^\s\w°.,*^()\[\]·⋅\u2013-]|[^\W\d_\u03b4]", plain(unit).lower()))
    for pattern, replacement in _PHRASES:
        text = re.sub(pattern, replacement, text)
    return " ".join(_MEANINGS.get(word, word) for word in re.sub(r"\b(m2|ft2)(?=[a-z])", r"\1 ", text).split()).split()


def pattern_of(unit: str) -> str:
    """All spellings of `unit`, as a pattern that finds it among other lower-case words, with "per" for a slash."""
    words = _words(unit)
    if len(words) == len(words[0]) == 1:  # one letter could be anything, unless it ends the text or counts degrees
        return "|".join([rf"deg(?:rees?)? ?{words[0]}|{words[0]}$", *_WORDS[words[0]].split()])
    pattern = "".join("(?:per ?|p)?" if word == "/" else f"(?:{any_of(word)}) ?" for word in words).removesuffix(" ?")
    pattern = f"(?![km]wth){pattern}" if len(words) > 1 else pattern  # thermal kW, and not kWt for an hour
    return "|".join([pattern, *_WORDS.get(" ".join(words).removeprefix("/ "), "").split()])


def any_of(word: str) -> str:
    """The spellings of one word, as a pattern."""
    return "|".join([word, *_WORDS.get(word, "").split()])
