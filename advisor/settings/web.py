"""Settings for the pit-wall page."""

import re

from pydantic import Field, field_validator

from advisor.settings.base import ConfigPath, Section


class Web(Section):
    enabled: bool = Field(True, description="Whether the daemon serves the page.")
    host: str = Field(
        "127.0.0.1",
        min_length=1,
        description="Address to listen on. Off loopback, commands need a token.",
    )
    port: int = Field(8080, ge=0, le=65535, description="Port to listen on; 0 picks a free one.")
    title: str = Field(
        "Stint Advisor", max_length=60, description="The page's heading, such as the car's name."
    )
    allowed_hosts: tuple[str, ...] = Field(
        (),
        description="Further names that the page is opened by, such as a proxy's. "
        "With any, commands need a token.",
    )
    token_file: ConfigPath | None = Field(
        None,
        description="File with the token for commands. "
        "Default: `$ADVISOR_WEB_TOKEN`, else the systemd credential `web-token`.",
    )

    @field_validator("allowed_hosts")
    @classmethod
    def _are_bare_names(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"[\w.-]+", name, re.ASCII) for name in names):
            raise ValueError('give each as a bare name, such as "wall.example": no scheme or port')
        return names
