"""The day's page. The tests marked `browser` run with `make test-browser`."""

import json
import re
import shutil

import pytest
from support.product import EXAMPLES, output

HOSTILE = """0 <script> SELL </script><b>x $9 #5 -1
0 <img/src=x/onerror=alert(1)> BUY </script><b>x $9 #1 -1
"""
VENUE = "35000.5,1,1,9,1000,-1\n35400,1,2,9,900,1\n36000,4,1,2,1000,-1\n"
UNITS = "--qty-decimals", 2, "--signed-prices"
DATED = "".join(
    json.dumps(
        {"op": "new", "symbol": "X", "id": id, "side": side, "qty": qty, "price": price} | at
    )
    + "\n"
    for id, (side, qty, price, at) in enumerate(
        [
            ("sell", 1.25, 0, {}),
            ("sell", 0.5, -1, {"time": "2026-01-05T14:30:00Z"}),
            ("buy", 3, -2, {"time": "2026-01-05T14:30:00Z"}),
            ("buy", 0.5, -1, {"time": "2026-01-05T14:31:00Z"}),
        ]
    )
)
SAMPLES = [
    path.name for path in sorted(EXAMPLES.iterdir()) if path.suffix in (".txt", ".csv", ".jsonl")
]


def report(tmp_path, *arguments, input=""):
    """The text report; the page is written beside it."""
    return output("run", *arguments, "--totals", "--html", "day.html", input=input, cwd=tmp_path)


def test_the_page_holds_its_figures_and_no_name_can_end_them(tmp_path):
    assert report(tmp_path, input=HOSTILE) == output("run", input=HOSTILE)
    held = re.search(r'id="day">(.*?)</script>', (tmp_path / "day.html").read_text())[1]
    day = json.loads(held)
    assert "<" not in held and day["clients"][1] == ["<script>", "0", "1", "9"]
    assert day["symbols"][0]["asks"] == [["9", "4"]]


def held(tmp_path, id):
    text = (tmp_path / "day.html").read_text()
    return json.loads(re.search(f'id="{id}">(.*?)</script>', text, re.DOTALL)[1])


def test_a_venue_has_times_of_day_and_no_commission(tmp_path):
    report(tmp_path, input=VENUE)
    day = held(tmp_path, "day")
    assert (day["commission"], day["clock"], day["start"]) == (None, "day", 35_000_500)
    assert day["symbols"][0]["travel"]["buyTime"] == "09:43:20.5"


def test_dates_fractional_shares_and_prices_of_zero_or_less(tmp_path):
    report(tmp_path, *UNITS, input=DATED)
    day = held(tmp_path, "day")
    assert (day["shares"], day["money"], day["commission"]) == ("0.5", "-0.5", "0.01")
    (symbol,) = day["symbols"]
    assert (symbol["high"], symbol["vwap"], symbol["asks"]) == ("-1", "-1", [["0", "1.25"]])
    assert symbol["travel"]["sellTime"] == "2026-01-05 14:31:00 UTC"
    assert day["start"] == 1_767_623_400_000
    unit, *cells = held(tmp_path, "series")  # each price is a step from the one before
    assert unit == 10**8 and cells[:4] == [0, -2, 1, 0] and cells[5:] == [-1, 2, 50, -1, 0, 0, 0]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens the page, and afterwards checks that it made no error and no request."""
    page, faults = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on(
        "request", lambda request: request.is_navigation_request() or faults.append(request.url)
    )

    def opened():
        page.goto((tmp_path / "day.html").as_uri())
        return page

    yield opened
    page.close()
    assert faults == []


def figure(text):
    plain = text.replace(",", "").replace("$", "")
    return plain.rstrip("0").rstrip(".") if "." in plain else plain


def cells(page, section):
    return [row.split("\t") for row in page.locator(f"#{section} tbody tr").all_inner_texts()]


@pytest.mark.browser
@pytest.mark.parametrize("sample", SAMPLES)
def test_totals_equal_the_text_report_in_every_format(visit, sample, tmp_path):
    text = report(tmp_path, EXAMPLES / sample, *["--all-symbols"] * (sample == "feed.txt"))
    page = visit()
    is_venue_feed = sample == "feed.txt" or "_message" in sample
    ids = ["commission", "money", "trades", "shares"][is_venue_feed:]
    shown = [figure(page.inner_text(f"#{id}")) for id in ids]
    assert shown == [figure(line.split()[-1]) for line in text.splitlines()[-len(ids) :]]
    assert page.is_visible("#commission") != is_venue_feed
    assert page.locator("#candles .boxlayer path").count() > 0
    assert page.is_visible("#clients") == (sample in ("day.txt", "lua.txt", "orders.jsonl"))


@pytest.mark.browser
def test_tables_and_charts_equal_the_text_report_and_the_exports(visit, tmp_path):
    orders = output("generate", "--orders", 30_000, "--per-tick", 100, "--clients", 30)
    flags = "-tp", "-gCAA", "--export-bars", "bars", "--bar-interval", 4, "--shards", 2
    text, page = report(tmp_path, *flags, input=orders), visit()
    page.click("#clients th >> nth=0")
    transfers = re.findall(r"(\w+) bought (\d+) and sold (\d+) .* \$(\S+)", text)
    assert [(row[0], *map(figure, row[1:])) for row in cells(page, "clients")] == transfers
    page.click("#symbols th >> text=Shares")
    shares = [int(figure(row[2])) for row in cells(page, "symbols")]
    assert len(shares) == 20 and shares == sorted(shares, reverse=True)
    page.fill("#symbols input", "caa")
    assert [row[0] for row in cells(page, "symbols")] == ["CAA"]
    page.click("#symbols tbody tr")
    times = re.search(r"CAA at time: (\d+) and sell it at time: (\d+)", text).groups()
    assert tuple(re.findall(r"at time (\d+)", page.inner_text("#travel"))) == times
    candles, volume = page.evaluate("document.getElementById('candles').data")
    columns = [candles[key] for key in ("x", "open", "high", "low", "close")] + [volume["y"]]
    bars = [
        line.split(",") for line in (tmp_path / "bars").read_text().splitlines() if "CAA" in line
    ]
    assert list(zip(*columns, strict=True)) == [tuple(map(int, [b[0], *b[2:7]])) for b in bars]
    midpoint = page.evaluate("document.getElementById('quotes').data[0].y.at(-1)")
    assert f"Midpoint of CAA at time 299 is ${int(midpoint)}\n" in text


@pytest.mark.browser
def test_the_charts_show_clock_times_and_signed_prices(visit, tmp_path):
    report(tmp_path, input=VENUE)
    page = visit()
    assert "09:50" in page.locator("#quotes .xtick").all_text_contents()
    report(tmp_path, *UNITS, input=DATED)
    page = visit()
    assert "14:30:00Jan 5, 2026" in page.locator("#quotes .xtick").all_text_contents()
    assert page.evaluate("document.getElementById('quotes').data[0].y") == [-1.5, -1]
    assert page.evaluate("document.getElementById('candles').data[1].y") == [0.5]


@pytest.mark.browser
def test_names_are_shown_as_text(visit, tmp_path):
    report(tmp_path, input=HOSTILE)
    page = visit()
    assert [row[0] for row in cells(page, "clients")] == [
        "<script>",
        "<img/src=x/onerror=alert(1)>",
    ]
    assert page.inner_text("#chosen-name") == "</script><b>x"


@pytest.mark.browser
@pytest.mark.parametrize("orders", ["", HOSTILE])
def test_the_page_fits_a_phone(visit, orders, tmp_path):
    report(tmp_path, input=orders)
    page = visit()
    page.set_viewport_size({"width": 375, "height": 700})
    page.wait_for_timeout(300)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
