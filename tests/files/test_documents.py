import pytest

from advisor.errors import InputError
from advisor.files.documents import read_toml


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("space", [" ", "\xa0"])
def test_toml_reads_as_editors_save_it(tmp_path, encoding, space):
    """Encoding, line ends and pasted no-break spaces change nothing."""
    path = tmp_path / "car.toml"
    path.write_bytes(f'name ={space}"Zoé"\r\nmass_kg = 900\r\n'.encode(encoding))
    assert read_toml(path) == {"name": "Zoé", "mass_kg": 900}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a = 1\nb = \n", "line 2"),
        ("name = “A”".encode(), "check its quotes"),
        (b"PK\x03\x04\0\0x", "not a text file"),
        (b"a = " + b"[" * 9999, "nested too deeply"),
    ],
    ids=range(4),
)
def test_what_is_not_toml_is_refused(tmp_path, data, message):
    """The message names the line or the cause."""
    (tmp_path / "car.toml").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_toml(tmp_path / "car.toml")
