import pytest

from advisor.errors import InputError
from advisor.files.numerals import read_clock_s, read_number
from advisor.files.tables import read_table

WANTED = ("energy_kwh", "lap_s", "laps")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", max_bytes=2**20):
        path = tmp_path / "laps.csv"
        path.write_bytes(text.encode(encoding))
        return read_table(path, WANTED, max_bytes)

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
        ("energy_kwh,lap_s\nkWh,ms\n2,93\n", "line 2: lap_s is 'ms'"),
        ("energy_kwh,lap_s\n2,93 ms\n", "line 2: lap_s is '93 ms'"),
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
    assert table.numbers("lap_s") == [table.number(cell)] == [37.526]


def test_a_stray_byte_does_not_undo_a_byte_order_mark(tmp_path):
    """The first column is still found."""
    path = tmp_path / "laps.csv"
    path.write_bytes(b"\xef\xbb\xbflap_s,driver\n93,Zo\xe9\n")
    assert read_table(path, WANTED, 100).numbers("lap_s") == [93]
