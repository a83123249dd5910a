"""TLS, passwords and the documented ACL, against Mosquitto."""

import shutil
import ssl
import subprocess
from pathlib import Path

import pytest
import trustme

from advisor.errors import InputError
from advisor.service.mqtt.credentials import read_credentials
from advisor.settings.load import load_settings
from advisor.settings.service import Mqtt
from tests.harness import Client, Mosquitto, require, set_options
from tests.service import faulty
from tests.service.forked import Daemon, advisor
from tests.service.laps import lap

ACL = Path(__file__).parents[2] / "systemd" / "mosquitto.acl"
PASSWORD = "kerb-hopping-42"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    require(shutil.which("mosquitto_passwd"), "Mosquitto")
    folder = tmp_path_factory.mktemp("secrets")
    ca, stranger = trustme.CA(), trustme.CA()
    ca.cert_pem.write_to_path(folder / "ca.pem")
    stranger.cert_pem.write_to_path(folder / "stranger-ca.pem")
    for name, certificate in {
        "broker": ca.issue_cert("127.0.0.1"),
        "car1": ca.issue_cert("car1.example"),
        "stranger": stranger.issue_cert("car1.example"),
    }.items():
        certificate.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
        certificate.private_key_pem.write_to_path(folder / f"{name}.key")
    users = ("advisor", "car", "engineer", "screen")
    (folder / "passwords").write_text("".join(f"{user}:{PASSWORD}\n" for user in users))
    subprocess.run(["mosquitto_passwd", "-U", folder / "passwords"], check=True)
    (folder / "password").write_text(f"{PASSWORD}\n")
    (folder / "wrong").write_text(f"not-{PASSWORD}\n")
    return folder


@pytest.fixture
def port(files):
    config = (
        f"cafile {files}/ca.pem\ncertfile {files}/broker.pem\nkeyfile {files}/broker.key\n"
        f"require_certificate true\npassword_file {files}/passwords\nacl_file {ACL}"
    )
    with Mosquitto(config) as mosquitto:
        yield mosquitto.port


@pytest.fixture
def sound(files, port):
    """Settings that the broker accepts."""
    return {
        "mqtt.port": port,
        "mqtt.ca_file": files / "ca.pem",
        "mqtt.cert_file": files / "car1.pem",
        "mqtt.key_file": files / "car1.key",
        "mqtt.username": "advisor",
        "mqtt.password_file": files / "password",
    }


@pytest.fixture
def user(files, port):
    context = ssl.create_default_context(cafile=files / "ca.pem")
    context.load_cert_chain(files / "car1.pem", files / "car1.key")
    return lambda name, *topics: Client(port, login=(name, PASSWORD), tls=context, topics=topics)


def test_only_an_engineer_can_command_over_tls(tmp_path, port, sound, user):
    """The daemon has its password and key as systemd credentials, and writes neither anywhere."""
    credentials = tmp_path / "credentials"
    credentials.mkdir()
    shutil.copy(sound.pop("mqtt.password_file"), credentials / "mqtt-password")
    shutil.copy(sound.pop("mqtt.key_file"), credentials / "mqtt-key")
    with (
        user("engineer") as engineer,
        user("car") as car,
        user("screen") as screen,
        Daemon(tmp_path, port, sound, {"CREDENTIALS_DIRECTORY": str(credentials)}) as daemon,
    ):
        screen.wait("status", state="waiting")
        car.send(lap(1))
        assert screen.wait("advice")["call"] == "stay_out"
        for outsider in (car, screen):
            outsider.send({"id": "x", "action": "pit_lap", "lap": 5}, "command").wait_for_publish()
        assert engineer.command(id="e", action="pit_lap", lap=9)["accepted"]
        screen.wait("advice", pit_lap=9)
        daemon.stop()
    assert [ack["id"] for ack in engineer.seen["ack"]] == ["e"]
    assert PASSWORD not in daemon.log
    assert PASSWORD.encode() not in b"".join(path.read_bytes() for path in daemon.state.iterdir())


def test_the_car_reads_its_dash(tmp_path, port, sound, user):
    with user("car", "dash") as car, user("screen") as screen, Daemon(tmp_path, port, sound):
        screen.wait("status", state="waiting")
        car.send(lap(1) | {"lap_fraction": 0.0})
        assert car.wait("dash")["lap_fraction"] == 0


def test_check_logs_in_with_a_password_from_the_environment(tmp_path, sound):
    del sound["mqtt.password_file"]
    result = advisor(
        tmp_path, "check", *set_options(sound), env={"ADVISOR_MQTT_PASSWORD": PASSWORD}
    )
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"password_file": "wrong"}, "mqtt.username and the password"),
        ({"ca_file": "stranger-ca.pem"}, "mqtt.ca_file"),
        ({"cert_file": "stranger.pem", "key_file": "stranger.key"}, "mqtt.cert_file"),
    ],
    ids=["wrong password", "untrusted broker", "untrusted client"],
)
def test_check_names_what_was_refused(tmp_path, files, sound, changes, remedy):
    sound |= {f"mqtt.{key}": files / name for key, name in changes.items()}
    result = advisor(tmp_path, "check", *set_options(sound), "--set", "mqtt.keepalive_s=2")
    assert result.returncode == 2
    assert remedy in result.stderr
    assert result.stderr.count("\n") == 1
    assert PASSWORD not in result.stdout + result.stderr


def test_a_certificate_for_another_host_is_refused(tmp_path, sound):
    result = advisor(tmp_path, "check", *set_options(sound | {"mqtt.host": "localhost"}))
    assert result.returncode == 2
    assert "mismatch" in result.stderr


def test_a_ca_made_by_mosquittos_recipe_is_trusted(tmp_path):
    """It has no key-usage extension, for which the defaults of Python 3.13 refuse it."""
    require(shutil.which("openssl"), "OpenSSL")
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    (tmp_path / "names").write_text("subjectAltName=IP:127.0.0.1")
    for command in (
        f"req -new -x509 {key} -extensions v3_ca -subj /CN=ca -keyout ca.key -out ca.pem",
        f"req -new {key} -subj /CN=broker -keyout broker.key -out broker.csr",
        "x509 -req -in broker.csr -CA ca.pem -CAkey ca.key -extfile names -out broker.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    config = f"certfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.key\nallow_anonymous true"
    with Mosquitto(config) as mosquitto:
        options = set_options({"mqtt.port": mosquitto.port, "mqtt.ca_file": "ca.pem"})
        result = advisor(tmp_path, "check", *options, setup=faulty.strict_certificates)
    assert result.returncode == 0, result.stderr


def test_check_says_what_it_cannot_see_of_a_unit(tmp_path, sound):
    password = sound.pop("mqtt.password_file")
    check = ("check", *set_options(sound))
    from_a_shell = advisor(tmp_path, *check)
    assert from_a_shell.returncode == 2
    assert "$CREDENTIALS_DIRECTORY" in from_a_shell.stdout
    assert "$STATE_DIRECTORY" in from_a_shell.stdout
    shutil.copy(password, tmp_path / "mqtt-password")
    folders = dict.fromkeys(("CREDENTIALS_DIRECTORY", "STATE_DIRECTORY"), str(tmp_path))
    as_the_unit = advisor(tmp_path, *check, env=folders)
    assert as_the_unit.returncode == 0, as_the_unit.stderr
    assert "$" not in as_the_unit.stdout


def test_a_spare_stands_by_under_the_shipped_acl(tmp_path, port, sound, user):
    with (
        user("car") as car,
        user("screen") as screen,
        Daemon(tmp_path / "first", port, sound) as first,
    ):
        screen.wait("status", state="waiting")
        with Daemon(tmp_path / "spare", port, sound, setup=faulty.patient) as spare:
            name = spare.logged("standing by")["instance"]
            first.kill()
            screen.wait("status", instance=name, warnings=[])
            car.send(lap(1))
            screen.wait("advice", instance=name, call="stay_out")


def test_the_daemon_outlasts_a_wrong_password(tmp_path, files, port, sound):
    with Daemon(tmp_path, port, sound | {"mqtt.password_file": files / "wrong"}) as daemon:
        daemon.logged("mqtt.username and the password")
        assert daemon.stop() == 0
    assert PASSWORD not in daemon.log


def test_a_file_outranks_the_environment(files, monkeypatch):
    monkeypatch.setenv("ADVISOR_MQTT_PASSWORD", "another")
    credentials = read_credentials(Mqtt(username="advisor", password_file=files / "password"))
    assert credentials.password == PASSWORD
    assert PASSWORD not in repr(credentials)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"ca_file": "missing.pem"}, "mqtt.ca_file.*missing.pem: cannot read"),
        ({"ca_file": "password"}, "mqtt.ca_file.*give a PEM certificate"),
        ({"cert_file": "car1.pem", "key_file": "stranger.key"}, "mqtt.key_file.*and its key"),
    ],
)
def test_a_bad_tls_file_is_named(files, names, message):
    with pytest.raises(InputError, match=message):
        read_credentials(Mqtt(**{key: files / name for key, name in names.items()}))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f'password = "{PASSWORD}"', "mqtt.password_file"),
        (f'host = "mqtt://advisor:{PASSWORD}@broker.example"', "bare name or address"),
        ('prefix = "race/#"', "mqtt.prefix"),
        ('key_file = "car1.key"', "needs mqtt.cert_file"),
    ],
)
def test_a_mistaken_setting_is_explained_and_not_echoed(tmp_path, line, message):
    (tmp_path / "config.toml").write_text(f"[mqtt]\n{line}\n")
    with pytest.raises(InputError, match=message) as refusal:
        load_settings(tmp_path / "config.toml")
    assert PASSWORD not in str(refusal.value)
