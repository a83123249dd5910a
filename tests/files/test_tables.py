import gzip
import zipfile

import pytest

from advisor.errors import InputError
from advisor.files import text as streaming
from advisor.files.columns import Column, heading_of
from advisor.files.grids import read_grid
from advisor.files.numerals import read_clock_s, read_number
from advisor.files.tables import read_table

WANTED = ("energy_kwh", "lap_s", "laps")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", max_bytes=2**20, wanted=WANTED):
        path = tmp_path / "laps.csv"
        path.write_bytes(text.encode(encoding))
        return read_table(path, wanted, max_bytes)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "energy_kwh,lap_s\n1.275,1125.5\n2,93\n",
        "# energy_kwh,lap_s\n1.275,1125.5\n# slow\n2,93",
        "Laps at Zandvoort\n\nEnergy (kWh); LAP_S ;\r\n1,275;1.125,5;\r\n;;\r\n2;93;\r\n",
        "sep=;\nlap_s;energy_kwh\n1 125,5;1,275\n93;2\n",
        'energy_kwh,lap_s\n"1,275","1125,5"\nenergy_kwh,lap_s\n2,93\n',
        'note,energy_kwh,lap_s\n"wet,\nslow",1.275,"1,125.5"\n,2,93\n',
        "energy_kwh,lap_s\n[kWh],s\n1.275 kWh,1125.5s\n#slow\n2,93\n```",
        "energy_kwh\tlap_s\r1.275\t18:45.5\r2\t1:33\r",
        "#  energy_kwh   lap_s\n  1.275   1.1255e3\n  2   93 \n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_ordinary_forms_read_alike(read, text, encoding):
    """Separators, titles, decimal marks and encodings change nothing."""
    table = read(text, encoding)
    assert sorted(table.columns) == ["energy_kwh", "lap_s"]
    assert table.numbers("energy_kwh") == [1.275, 2]
    assert table.numbers("lap_s") == [1125.5, 93]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title\nenergy_kwh,lap_s\n\n2,93\n2,fast\n", "line 5: lap_s is 'fast'"),
        ("energy_kwh,lap_s\n2\n", "line 2: lap_s is empty"),
        ("lap_s,energy_kwh\n#DIV/0!,2\n", "line 2: lap_s is '#DIV/0!'"),
        ("energy_kwh,lap_s\nkWh,ms\n2,93\n", "line 1: lap_s is in 'ms'"),
        ("energy_kwh,lap_s\n2,93 km\n", "line 2: lap_s is '93 km'"),
        ("energy_kwh,lap_s\n2,nan\n", "line 2: lap_s is 'nan'"),
        ("energy_kwh,lap_s\n2,5,93,1\n", "line 2: more fields"),
        ('energy_kwh,lap_s\n2,"1,234"\n', "line 2: .* decimal point"),
        ("lap_s,Lap S\n1,2\n", "line 1: two columns"),
        ("1,2\n3,4\n", "no header row"),
        ("", "no header row"),
    ],
)
def test_faults_name_their_line(read, text, message):
    """What cannot be read one way only is refused, never guessed."""
    with pytest.raises(InputError, match=message):
        read(text).numbers("lap_s")


def test_a_file_past_the_limit_is_refused(read):
    """The caller's limit on size holds."""
    with pytest.raises(InputError, match="larger than"):
        read("lap_s\n" + "93\n" * 100, max_bytes=100)


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("1,234", ",", 1.234),
        ("1,234", ".", 1234),
        ("1.234", ",", 1234),
        ("0.234", ",", 0.234),
        ("1,234,567", ",", 1234567),
        ("1.234,567", ".", 1234.567),
        ("1,234.567", ",", 1234.567),
        ("\u22121,5e-3", ".", -0.0015),
        ("\uff11\uff0e\uff15", ".", 1.5),
        ("1.2.3", ".", None),
        ("1_0", ".", None),
        ("1e999", ".", None),
    ],
)
def test_the_mark_settles_only_what_is_in_doubt(text, mark, value):
    """A number with one reading has it under either mark."""
    assert read_number(text, mark) == value


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("2:11.874", 131.874), ("2:11,874", 131.874), ("24:02:10.077", 86530.077), ("1:61", None)],
)
def test_clock_times_have_no_thousands(text, seconds):
    """Three decimals are milliseconds under either mark."""
    assert read_clock_s(text) == pytest.approx(seconds)


@pytest.mark.parametrize("cell", ["37.526", "37,526"])
def test_three_decimals_between_semicolons_are_decimals(read, cell):
    """Nothing else in the file makes them thousands."""
    table = read(f"laps;lap_s\n1;{cell}\n")
    assert table.numbers("lap_s") == [37.526]


@pytest.mark.parametrize(
    "text",
    [
        "lap,energy_wh,Lap (ms)\n1,1275,93000\n",
        "Energy[MJ];Lap, min\n4,59;1,55\n",
        "Energy,Lap\nWh,sec\n1275,93\n",
        "energy_kwh,lap_s\n1275 Wh,93000 ms\n",
        "Energy in kW·h,Lap/s\n1.275,1:33\n",
    ],
)
def test_units_are_honoured_wherever_they_are_stated(read, text):
    """In the heading, in a row of units, or in the cell."""
    table = read(text)
    assert table.numbers("energy_kwh") + table.numbers("lap_s") == pytest.approx([1.275, 93])


def test_a_unit_of_another_kind_is_another_column(read):
    """The road speed is not taken for the motor's."""
    speed = Column("rpm", ("speed",), "rpm")
    assert read("Speed (km/h),Speed(rpm)\n90,4000\n", wanted=[speed]).numbers("rpm") == [4000]
    told = read("Speed(rpm),N (rad/s)\n1,3.14159265\n", wanted=[speed.told("n")])
    assert told.numbers("rpm") == pytest.approx([30])


def test_a_blank_costs_its_row_with_a_warning(read):
    table = read("energy_kwh,Lap (s)\n2,93\n#DIV/0!,94\n3,\n2.5,91\n").complete(*WANTED[:2])
    assert table.numbers("lap_s") == [93, 91]
    assert "2 rows (lines 3, 4), with no number under energy_kwh or Lap (s)" in table.warnings[0]


def test_a_message_gives_only_the_nearest_headings(read):
    others = ",".join(f"Damper {n}" for n in range(30))
    message = str(read(f"lap_s,{others},Enrgy kWh\n").missing("energy_kwh"))
    assert "(nearest: 'Enrgy kWh'" in message
    assert message.count("Damper") <= 2
    with pytest.raises(InputError, match="nearest: 'Enrgy kWh'"):
        read(f"{others},Enrgy kWh\n")


@pytest.mark.parametrize("row", ['"2","9', '2,93,"wet'])
def test_a_quote_left_open_costs_only_its_row(read, row):
    table = read(f'energy_kwh,lap_s,note\n{row}\n"3","91",""\n4,90,13" rims\n')
    assert [(row.line, bool(row.flaw)) for row in table.rows] == [(2, True), (3, False), (4, False)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
@pytest.mark.parametrize("block_chars", [5, 8, 13])
def test_blocks_may_end_anywhere(read, monkeypatch, encoding, end, block_chars):
    """The file ends in the zeros that a power cut leaves."""
    monkeypatch.setattr(streaming, "BLOCK_CHARS", block_chars)
    table = read(end.join(["lap_s,name", "93,鈴鹿", "94,表示", "\0\0"]), encoding, wanted=["name"])
    assert [(row.line, row.cells["name"]) for row in table.rows] == [(2, "鈴鹿"), (3, "表示")]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("name", ["Zoé", "Loïc", "João", "Sørensen", "Räikkönen", "°C", "µs"])
def test_one_western_name_among_figures_is_read(read, encoding, name):
    table = read("lap_s,name\n" + "93.5,\n" * 500 + f"94,{name}\n", encoding, wanted=["name"])
    assert table.rows[-1].cells["name"] == name


def test_utf_8_may_first_show_after_the_sample(read, monkeypatch):
    monkeypatch.setattr(streaming, "SAMPLE_BYTES", 64)
    table = read("lap_s,name\n" + "93,Ann\n" * 20 + "94,李\n", wanted=["name"])
    assert table.rows[-1].cells["name"] == "李"


def test_notes_under_blank_headings_cost_no_row(read):
    table = read("energy_kwh,lap_s,,\n2,93,best,1:33\n2,5,94,,\n")
    assert [bool(row.flaw) for row in table.rows] == [False, True]


def test_other_formats_are_called_by_name(tmp_path):
    """By their content, whatever the file's name says."""
    with zipfile.ZipFile(tmp_path / "book.csv", "w") as book:
        book.writestr("xl/workbook.xml", "<workbook/>")
    (tmp_path / "packed.csv").write_bytes(gzip.compress(b"lap_s\n93\n"))
    (tmp_path / "run.ld").write_bytes(b"@\0\0\0\0\0\0\0H4")
    for name, called in {
        "book.csv": "spreadsheet",
        "packed.csv": "gzip",
        "run.ld": "MoTeC",
    }.items():
        with pytest.raises(InputError, match=f"this is .*{called}"):
            read_table(tmp_path / name, WANTED, 2**20)


@pytest.mark.parametrize(
    "text",
    [
        "rpm/Nm,-20.5,200\n1000,88.5,\n4000,94,95\n",
        "Motor 2\n\nrpm/Nm;-20,5;200;\n1000;88,5%;#DIV/0!;\n;;;\n4000;94%;95%;\n",
        "\t-20.5\t200\n1000\t88.5\tNaN\n4000\t94\t95\n",
    ],
)
def test_a_grid_has_numbers_for_headings(tmp_path, text):
    (tmp_path / "grid.csv").write_text(text)
    grid = read_grid(tmp_path / "grid.csv", 2**20)
    assert (grid.across, grid.down) == ([-20.5, 200], [1000, 4000])
    assert grid.cells == [[88.5, None], [94, 95]]
    assert bool(grid.warnings) == ("#DIV" in text)


def test_a_list_of_points_is_no_grid(tmp_path):
    (tmp_path / "points.csv").write_text("rpm,torque,efficiency\n10,50,90\n20,50,91\n")
    assert read_grid(tmp_path / "points.csv", 2**20) is None


@pytest.mark.parametrize(
    ("heading", "stem", "unit"),
    [
        ("curvature_per_m", "curvature", "1/m"),
        ("curvature_1_m", "curvature", "1/m"),
        ("speed_m_per_s", "speed", "m/s"),
        ("Energy (Wh/lap)", "energy", "wh"),
        ("energy_per_lap_kwh", "energyperlap", "kwh"),
        ("Speed\uff08rpm\uff09", "speed", "rpm"),
        ("efficiency_km_per_kwh", "efficiencykmperkwh", None),
    ],
)
def test_a_heading_parts_into_a_name_and_a_unit(heading, stem, unit):
    parted = heading_of(heading)
    assert (parted.stem, parted.unit and parted.unit.name) == (stem, unit)
