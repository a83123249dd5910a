"""The password and the TLS context, read once at start-up so that a mistake shows at once."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from advisor.errors import InputError
from advisor.service.secrets import credential_file, read_secret
from advisor.settings.service import Mqtt


@dataclass(frozen=True)
class Credentials:
    """What a connection logs in with."""

    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None


def read_credentials(mqtt: Mqtt) -> Credentials:
    """Raises InputError for a file that cannot be used."""
    uses_tls = mqtt.tls or mqtt.ca_file or mqtt.cert_file
    return Credentials(_password(mqtt), _tls_context(mqtt) if uses_tls else None)


def _password(mqtt: Mqtt) -> str | None:
    if mqtt.username is None:
        return None
    return read_secret(mqtt.password_file, "ADVISOR_MQTT_PASSWORD", "mqtt-password")


def _tls_context(mqtt: Mqtt) -> ssl.SSLContext:
    with _reading(f"mqtt.ca_file: {mqtt.ca_file}", "a PEM certificate"):
        context = ssl.create_default_context(cafile=mqtt.ca_file)
    if mqtt.ca_file:
        # Python 3.13 also asks for extensions that a CA made by Mosquitto's recipe lacks. The
        # chain, the dates and the host name are checked without this flag too.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if mqtt.cert_file:
        key_file = mqtt.key_file or credential_file("mqtt-key") or mqtt.cert_file
        source = f"mqtt.cert_file and mqtt.key_file: {mqtt.cert_file} and {key_file}"
        with _reading(source, "a PEM certificate and its key, with no passphrase"):
            # With no password given, OpenSSL would stop and ask for one on the terminal.
            context.load_cert_chain(mqtt.cert_file, key_file, password="")
    return context


@contextmanager
def _reading(source: str, wanted: str) -> Iterator[None]:
    try:
        yield
    except ssl.SSLError as error:
        raise InputError(f"{source}: not usable for TLS; give {wanted}") from error
    except OSError as error:
        raise InputError(f"{source}: cannot read ({error.strerror}); check the path") from error
