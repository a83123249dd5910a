"""`advisor field`, and a replay with a field."""

import json

import pytest

from tests.exports import MAPPING, shared_file
from tests.field.races import car, race
from tests.rmonitor import clock
from tests.service.forked import advisor

HEAD = "NUMBER; LAP_NUMBER; CROSSING_FINISH_LINE_IN_PIT; ELAPSED;CLASS;FLAG_AT_FL;"
STOPS = {10: 70, 20: 70, 30: 70}


def export(path, until_s):
    """Three cars for an hour, sorted by car as Al Kamel's are."""
    cars = [car(number, 36, STOPS, start_s=40 * at) for at, number in enumerate(["7", "007", "8"])]
    crossings = [each for each in race(*cars, until_s=until_s) if hasattr(each, "laps")]
    rows = [
        f"{c.car};{c.laps};{'B' * (c.laps in STOPS)};{clock(c.time_s)};A;GF;"
        for c in sorted(crossings, key=lambda each: each.car)
    ]
    path.write_text("\n".join([HEAD, *rows]))
    return path


def printed(folder, *arguments):
    done = advisor(folder, *arguments, "--json")
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_a_line_has_the_promised_fields(tmp_path):
    lines = printed(tmp_path, "field", export(tmp_path / "race.csv", 3000), "--car", "007")
    assert [(line["car"], line["laps"]) for line in lines] == [("007", n) for n in range(1, 29)]
    line = lines[24]
    assert (line["class"], line["place"], line["stops"]) == ("A", 2, 2)
    assert line["next_stop"]["lap"] == 30
    assert line["rejoin"].keys() >= {"place", "range", "ahead", "behind"}
    assert line["finish"].keys() >= {"place", "win", "podium"}


@pytest.mark.parametrize("has_pits", [True, False])
def test_no_line_depends_on_a_later_row(tmp_path, has_pits):
    head, *rows = shared_file("timing/wec_2025_spa_6h.csv").read_text("utf-8-sig").splitlines()
    cells = [row.split(";") for row in rows if ";LMGT3;" not in row]
    outputs = []
    for name, hours in {"short": ("1",), "long": ("1", "2")}.items():
        kept = [c for c in cells if c[13].count(":") == 1 or c[13].split(":")[0] in hours]
        text = [";".join([*c[:5], c[5] * has_pits, *c[6:]]) for c in kept]
        (tmp_path / name).write_text("\n".join([head, *text]), "utf-8")
        outputs.append(printed(tmp_path, "field", name))
    short, long = outputs
    assert 800 < len(short) < len(long)
    assert short == long[: len(short)]
    assert [line["race_time_s"] for line in long] == sorted(line["race_time_s"] for line in long)
    assert any(line["stops_inferred"] and line["laps"] > 30 for line in long) != has_pits


def test_the_tower_is_printed_at_the_end(tmp_path):
    done = advisor(tmp_path, "field", export(tmp_path / "race.csv", 3000))
    assert ["2", "2", "007", "28", "40.0", "s"] in [
        row.split()[:6] for row in done.stdout.split("\n")
    ]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("time,soe\n1,0.5\n", [], "neither an RMonitor capture nor a timing export"),
        ("NUMBER;LAP_NUMBER\n7;1\n", [], "no column ELAPSED"),
        (HEAD + "\n7;1;;1:40.0;A;GF;", ["--car", "70"], "no car 70"),
        (HEAD + "\n7;x;;1:40.0;A;GF;", [], "no car completes a lap"),
    ],
)
def test_a_file_that_is_of_no_use_is_refused_with_the_cause(tmp_path, text, options, cause):
    (tmp_path / "file.csv").write_text(text)
    done = advisor(tmp_path, "field", "file.csv", *options)
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr


def test_a_replayed_export_supplies_its_leader_and_our_place(tmp_path):
    keys = ["telemetry.car=8", "race.finish=leader", "race.duration_s=50min"]
    options = [word for key in keys for word in ("--set", key)]
    log = export(tmp_path / "race.csv", 3200)
    advices = printed(tmp_path, "replay", log, "-c", MAPPING, *options, "--report", "report.html")
    assert not [w for each in advices for w in each["warnings"] if w["code"] == "leader_unknown"]
    assert {each["place"] for each in advices} == {3}
    assert all(option["rejoin"] for option in advices[3]["options"])
    assert '"places":[[1,3],[2,3]' in (tmp_path / "report.html").read_text("utf-8")
