"""Every format, through real processes, must equal the naive model byte for byte."""

import random

import pytest
from support import cases
from support.product import output

# Shards, parsers, batch size
LAYOUTS = [
    (0, 0, 16384),
    (0, 0, 1),
    (1, 0, 7),
    (2, 0, 1),
    (3, 0, 16384),
    (5, 0, 30),
    (2, 3, 1),
    (3, 2, 11),
]


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
@pytest.mark.parametrize("name", cases.ALL)
def test_output_equals_the_models(name, layout, tmp_path):
    case = cases.ALL[name](random.Random(f"{name} {layout}"), 600)
    shards, parsers, batch_size = layout
    flags = ["--shards", shards, "--parsers", parsers, "--batch-size", batch_size, *case.flags]
    assert output("run", *flags, input=case.input, cwd=tmp_path) == case.stdout
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == case.files


@pytest.mark.parametrize("layout", LAYOUTS[1::2], ids=str)
def test_the_rules_equal_the_models_on_any_layout(layout, tmp_path):
    case = cases.rules(random.Random(str(layout)), 2500)
    flags = ["--shards", layout[0], "--parsers", layout[1], "--batch-size", layout[2]]
    assert output("run", *flags, input=case.input) == case.stdout
    flags += ["-mp", "--totals", "-t", "-gAA"]
    assert output("run", *flags, input=case.input) == output("run", *flags[6:], input=case.input)


@pytest.mark.parametrize("shards", [0, 3])
def test_totals_are_the_same_when_no_output_shows_the_clock(shards):
    case = cases.day(random.Random(shards), 1500)
    totals = case.stdout[case.stdout.index("---End") :].splitlines()[:5]
    assert (
        output("run", "--shards", shards, "--batch-size", 9, input=case.input).splitlines()
        == totals
    )


@pytest.mark.parametrize("name", ["day", "cross", "inet", "lua", "feed", "lobster", "jsonl"])
def test_statistics_and_files_do_not_depend_on_the_layout(name, tmp_path):
    orders = output("generate", "--format", name, "--orders", 4000, "--per-tick", 40)
    flags = ["-mp", "-gAAA", "--totals", "--bar-interval", 5, "--html", "page"]
    flags += [f"--export-{table}={table}" for table in ("trades", "quotes", "bars")]
    flags += ["--all-symbols"] if name == "feed" else []
    results = []
    for layout in ["--shards=0"], ["--shards=3", "--parsers=2", "--batch-size=50"]:
        printed = output("run", *flags, *layout, input=orders, cwd=tmp_path)
        results.append((printed, {path.name: path.read_bytes() for path in tmp_path.iterdir()}))
    assert results[0] == results[1]
    assert "Median match price of" in results[0][0]
