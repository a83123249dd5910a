"""Settings for the broker and the state folder."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from advisor.settings.base import ANY_CASE, ConfigPath, Duration, Section


class Mqtt(Section):
    host: str = Field("127.0.0.1", description="The broker's host name or address.")
    port: int = Field(
        1883, ge=1, le=65535, description="The broker's port. TLS listeners mostly use 8883."
    )
    prefix: str = Field("race/car1", max_length=200, description="Start of every topic.")
    encoding: Annotated[Literal["json", "msgpack"], ANY_CASE] = Field(
        "json", description="Of what is published: `json` or `msgpack`."
    )
    client_id: str = Field(
        "advisor",
        pattern=r"^[^\x00-\x1f\x7f]{1,100}$",
        description="Stem of the MQTT client id and of `instance`. Each daemon adds a suffix.",
    )
    transport: Annotated[Literal["tcp", "websockets"], ANY_CASE] = Field(
        "tcp", description="`tcp` or `websockets`. Either can have TLS."
    )
    websocket_path: str = Field(
        "/mqtt", pattern=r"^/[!-~]*$", description="Where the broker takes WebSockets."
    )
    keepalive_s: Duration = Field(
        5,
        ge=1,
        le=600,
        description="A broker that takes longer than this to answer is dropped and tried again.",
    )
    username: str | None = Field(None, description="The name to log in with.")
    password_file: ConfigPath | None = Field(
        None,
        description="File that holds the password. Default: `$ADVISOR_MQTT_PASSWORD`, "
        "else the systemd credential `mqtt-password`.",
    )
    tls: bool = Field(
        False, description="Connect with TLS. Setting `ca_file` or `cert_file` also turns it on."
    )
    ca_file: ConfigPath | None = Field(
        None, description="PEM file of the CA that signed the broker. Default: the system's CAs."
    )
    cert_file: ConfigPath | None = Field(None, description="PEM file of the client certificate.")
    key_file: ConfigPath | None = Field(
        None,
        description="PEM file of that certificate's key. Default: the systemd credential "
        "`mqtt-key`, else `cert_file`.",
    )

    @property
    def address(self) -> str:
        return f"{self.host}:{self.port}"

    def topic(
        self,
        name: Literal[
            "telemetry", "advice", "status", "command", "ack", "checkpoint", "dash", "field"
        ],
    ) -> str:
        return f"{self.prefix}/{name}"

    @property
    def peer_topics(self) -> tuple[str, str, str]:
        """What a daemon reads of the others, in the order that it needs them."""
        return self.topic("status"), self.topic("checkpoint"), self.topic("advice")

    @field_validator("host")
    @classmethod
    def _is_a_host(cls, host: str) -> str:
        host = host.strip()
        if not host or "/" in host or " " in host or host.count(":") == 1 or not _encodes(host):
            raise ValueError('give a bare name or address, such as "10.0.0.5", and set mqtt.port')
        return host

    @field_validator("prefix")
    @classmethod
    def _is_a_topic(cls, prefix: str) -> str:
        prefix = prefix.strip().rstrip("/")
        if not prefix or not prefix.isprintable() or prefix[0] == "$" or set(prefix) & set("+#"):
            raise ValueError('give a topic such as "race/car1", with no + or # and no leading $')
        return prefix

    @model_validator(mode="before")
    @classmethod
    def _holds_no_password(cls, given: object) -> object:
        if isinstance(given, dict) and "password" in given:
            raise ValueError(
                "a password does not belong in the config; "
                "set mqtt.password_file or $ADVISOR_MQTT_PASSWORD"
            )
        return given

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs mqtt.cert_file")
        if self.password_file and self.username is None:
            raise ValueError("password_file needs mqtt.username")
        return self


def _encodes(host: str) -> bool:
    try:
        return host.encode("idna").decode().isprintable()
    except UnicodeError:
        return False


class State(Section):
    dir: ConfigPath | None = Field(
        None,
        description="Folder for the journal. Default: `$STATE_DIRECTORY`, else a folder named "
        "after `mqtt.prefix` in the user's state folder.",
    )
    resume_within_s: Duration | None = Field(
        None,
        description="A journal whose last input is older than this is of an earlier race. "
        "Default: resume any race that can still be running.",
    )
