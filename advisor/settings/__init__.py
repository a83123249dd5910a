"""The config file's schema. `advisor.settings.load` reads it."""

from pydantic import Field

from advisor.settings.base import Section
from advisor.settings.race import Battery, Cautions, Charger, Pit, Planner, Race
from advisor.settings.service import Mqtt, State
from advisor.settings.telemetry import Telemetry
from advisor.settings.web import Web


class Settings(Section):
    map: str = Field("zandvoort", description="A shipped map's name, or a path.")
    race: Race = Field(default_factory=Race)
    battery: Battery = Field(default_factory=Battery)
    charger: Charger = Field(default_factory=Charger)
    pit: Pit = Field(default_factory=Pit)
    cautions: Cautions = Field(default_factory=Cautions)
    planner: Planner = Field(default_factory=Planner)
    telemetry: Telemetry = Field(default_factory=Telemetry)
    mqtt: Mqtt = Field(default_factory=Mqtt)
    web: Web = Field(default_factory=Web)
    state: State = Field(default_factory=State)
