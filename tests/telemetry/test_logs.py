"""Logs are read however they were saved."""

import json
from pathlib import Path

import pytest

from advisor.errors import InputError
from advisor.settings import Settings
from advisor.settings.load import load_settings
from advisor.telemetry.logs import read_log
from advisor.telemetry.reading import Reading

EXAMPLES = Path(__file__).parents[2] / "examples" / "telemetry"
MESSAGES = [
    {"race_time_s": 98.5, "laps": 1, "soe": 0.94, "session": "01"},
    {"race_time_s": 1197.25, "laps": 12, "soe": 0.25, "session": "01"},
]
READINGS = [Reading(**message) for message in MESSAGES]
LINES = "".join(json.dumps(message) + "\n" for message in MESSAGES)
CSV = "race_time_s,laps,soe,session\n98.5,1,0.94,01\n1197.25,12,0.25,01\n"


def read(tmp_path, content, settings=None):
    path = tmp_path / "log.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return list(read_log(path, settings or Settings()))


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.encode("utf-16"),
        LINES.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        "Run 4, car 7\n" + LINES + "# the end",
        LINES.upper(),
        LINES.replace("\n", ""),
        json.dumps(MESSAGES),
        json.dumps(MESSAGES, indent=2),
        "\n".join(json.dumps(message, indent=2) for message in MESSAGES),
        CSV,
        CSV.encode("utf-16"),
        CSV.replace("98.5", "98.5 s"),
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t").upper(),
        "Run 4\n\n" + CSV + ",,,\n",
        'Race time (s),Laps,SoE,Session\n1:38.5,1,94%,01\n"1,197.25",12.0,25%,01\n',
        "race_time_s;laps;soe;session\n1:38,5;1;94,0%;01\n1.197,25;12;25,0 %;01\n",
    ],
    ids=lambda content: repr(content[:16]),
)
def test_an_ordinary_file_reads_as_a_clean_one(tmp_path, content):
    rows = read(tmp_path, content)
    assert [(row.reading, row.faults) for row in rows] == [(reading, ()) for reading in READINGS]


def test_the_two_example_logs_hold_the_same_race():
    csv, lines = (read_log(EXAMPLES / name, Settings()) for name in ("stint.csv", "stint.jsonl"))
    readings = list(csv)
    assert (readings, len(readings)) == (list(lines), 19)


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (LINES.replace("\n", '\n{"laps": 2, "so\n', 1), 2),
        (LINES.replace("\n", '\n\n{"soe": 87}\n', 1), 3),
        (CSV.replace("01\n", "01\n200,2,0,88,01\n", 1), 3),
    ],
)
def test_a_bad_row_is_named_by_its_line_and_the_rest_is_read(tmp_path, content, line):
    first, bad, last = read(tmp_path, content)
    assert [first.reading, bad.reading, last.reading] == [READINGS[0], None, READINGS[1]]
    assert f"log.txt, line {line}: " in bad.faults[0].text


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "no header row names any of race_time_s"),
        ("race_time_s,laps,soe\n", "no telemetry"),
        ("zeit,laps,soe\n1,2,0.3\n", "telemetry.race_time_s.key"),
        ('{"t": 1, "n": 2}\n', "line 1: no field"),
        (b"\x89PNG\r\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_a_log_that_cannot_be_used_says_why(tmp_path, content, advice):
    with pytest.raises(InputError, match=advice):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("encoding", "heading", "name"),
    [
        ("cp1251", "Виток", "Иванов"),
        ("shift_jis", "周回", "表示"),
        ("cp1250", "Okrążenie", "Michał"),
    ],
)
def test_another_code_page_is_read_once_it_is_named(tmp_path, encoding, heading, name):
    content = f"race_time_s,{heading},driver\n98.5,1,{name}\n".encode(encoding)
    keys = [f"telemetry.laps.key={heading}"]
    with pytest.raises(InputError, match=r"telemetry\.encoding"):
        read(tmp_path, content, load_settings(None, keys))
    (row,) = read(tmp_path, content, load_settings(None, [*keys, f"telemetry.encoding={encoding}"]))
    assert row.reading == Reading(race_time_s=98.5, laps=1, driver=name)


@pytest.mark.parametrize("encoding", ["klingon", "hex", "utf-16"])
def test_an_encoding_that_cannot_be_the_logs_is_refused(tmp_path, encoding):
    with pytest.raises(InputError, match="encoding"):
        read(tmp_path, CSV, load_settings(None, [f"telemetry.encoding={encoding}"]))


@pytest.mark.parametrize(("listed", "logged"), [("Zo\xe9", "ZOE\u0301"), ("Zoe\u0301", "Zo\xe9")])
def test_a_driver_is_named_as_in_the_config_however_the_accent_is_stored(tmp_path, listed, logged):
    settings = Settings.model_validate({"drivers": [{"name": listed}]})
    (row,) = read(tmp_path, f"race_time_s,laps,driver\n1,0,{logged}\n", settings)
    assert row.reading.driver == listed


def test_a_car_that_is_not_in_the_log_names_the_setting(tmp_path):
    settings = load_settings(EXAMPLES / "timing-export.toml")
    with pytest.raises(InputError, match=r"telemetry\.car"):
        read(tmp_path, "NUMBER;LAP_NUMBER;ELAPSED\n007;1;2:00.000\n", settings)
