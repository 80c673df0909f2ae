"""Makes docs/report.png from the report of an overloaded plant: python build_scripts/readme_picture.py

Needs Playwright, Pillow and Chromium. CHROMIUM names the browser if it is not on the PATH.
"""

import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "report.png"
WIDTH = 1000  # px
# Left out, so that the key figures, the findings and the first plots fit one picture.
HIDDEN = """
nav, footer, #bounds, #plant, #repeat, #plots > :is(h2, .hint), .minor, .finding:not(.problem), summary,
#figures .hint, .panel:not(#panel-cooling, #panel-price, #panel-tank) { display: none }
#figures, #plots { margin-top: 18px } h2 { margin-top: 22px } main { padding: 22px 24px }
"""
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium() -> str | None:
    names = [os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def headless(chromium: str) -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium, args=QUIET) as browser:
        yield browser


def take_picture(browser: Any, report: Path, picture: Path) -> None:
    from PIL import Image

    with browser.new_page(viewport={"width": WIDTH, "height": 1600}, device_scale_factor=1.5) as page:
        page.set_default_timeout(120_000)
        page.goto(report.as_uri())
        page.add_style_tag(content=HIDDEN)
        image = Image.open(io.BytesIO(page.locator("main").screenshot()))
    image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(picture, optimize=True)


def main() -> None:
    import ccwp_fmu

    chromium = find_chromium() or sys.exit("Chromium is not on the PATH. Install it, or set CHROMIUM.")
    with tempfile.TemporaryDirectory() as folder, headless(chromium) as browser:
        ccwp_fmu.run("detailed", folder, ccwp_fmu.ScenarioOptions(peak_load="130%"))  # so that some load goes unmet
        take_picture(browser, Path(folder) / "report.html", PICTURE)
    print(f"Wrote {PICTURE}")


if __name__ == "__main__":
    main()
