"""What the docs say is true: their commands, configs, messages, links and tables."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import get_args

import jsonschema
import pytest
import typer

from advisor.cli.app import app
from advisor.notices.registry import BY_SOURCE
from advisor.settings import Settings
from advisor.settings.load import load_settings
from docs import reference

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
CAR_OR_CIRCUIT = {"name", "chassis", "motor"}
# These need a broker, or take many seconds, and have tests of their own. Here they are only parsed.
PARSED_ONLY = ("run", "check", "demo", "map build", "stint")
CALIBRATE = ["calibrate", "team.toml"]


def blocks(language):
    pattern = re.compile(rf"^ *```{language}\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
    return [block for text in PAGES.values() for block in pattern.findall(text)]


def commands():
    lines = (line for block in blocks("sh") for line in block.replace("\\\n", "").splitlines())
    words = (shlex.split(line, comments=True) for line in lines)
    return [each[1:] for each in words if each and each[0].endswith("advisor")]


def run(arguments, folder):
    for name in ("examples", "maps", "tests/service/samples"):
        shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True)
    (folder / "docs/img").mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "advisor", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("arguments", commands(), ids=" ".join)
def test_each_command_works(arguments, tmp_path):
    if " ".join(arguments).startswith(PARSED_ONLY):
        command, rest = typer.main.get_command(app), list(arguments)
        while hasattr(command, "commands"):
            command = command.commands[rest.pop(0)]
        command.make_context("advisor", rest)
        assert all((ROOT / word).exists() for word in arguments if word.startswith("examples/"))
        return
    if "team.toml" in arguments and arguments[0] != "calibrate":
        made_first = next(each for each in commands() if each[:1] + each[3:4] == CALIBRATE)
        assert run(made_first, tmp_path).returncode == 0
    done = run(arguments, tmp_path)
    # A journal from an earlier planner still replays, and says by its exit code that it differs.
    assert done.returncode == 0 or "differ from those recorded" in done.stderr, done.stderr
    if "map=paper" in arguments:
        assert "172.267 laps in 11 stops" in done.stdout


def test_each_config_example_is_valid():
    documents = [tomllib.loads(block) for block in blocks("toml")]
    configs = [document for document in documents if not document.keys() & CAR_OR_CIRCUIT]
    assert len(configs) > 5
    for config in configs:
        Settings.model_validate(config)


def test_the_shipped_config_holds_the_defaults():
    assert load_settings(ROOT / "config.toml").model_dump() == Settings().model_dump()


def test_each_config_key_that_is_named_exists():
    sections = "|".join(Settings.model_fields)
    named = {
        key for text in PAGES.values() for key in re.findall(rf"`((?:{sections})\.[a-z_.]+)`", text)
    }
    assert "pit.max_stint_s" in named
    for key in named:
        section = Settings
        for part in key.split("."):
            assert part in section.model_fields, key
            kind = section.model_fields[part].annotation
            section = next((k for k in (kind, *get_args(kind)) if hasattr(k, "model_fields")), None)


@pytest.mark.parametrize("name", ["advice", "command", "ack", "status"])
def test_each_example_message_fits_its_schema(name):
    (example,) = blocks(f"json {name}")
    jsonschema.validate(
        json.loads(example), json.loads((ROOT / f"docs/schemas/{name}.json").read_text())
    )


def test_the_example_advice_is_what_its_command_gives(tmp_path):
    command = re.search(r"`advisor (plan --json.*?)`", PAGES[ROOT / "docs/messages.md"])[1]
    given, shown = (
        json.loads(run(shlex.split(command), tmp_path).stdout),
        json.loads(*blocks("json advice")),
    )
    assert given.keys() == shown.keys()
    for key in ("call", "pit_lap", "total_laps", "reason", "basis"):
        assert given[key] == shown[key]
    assert given["charge_s"] == pytest.approx(shown["charge_s"], abs=0.5)


def test_the_generated_files_are_current():
    stale = [
        path.name
        for path, text in reference.files().items()
        if path.read_text(encoding="utf-8") != text
    ]
    assert not stale, "run `make reference`"


def test_each_warning_has_a_code_of_its_own():
    codes = [kind.code for kinds in BY_SOURCE.values() for kind in kinds]
    meanings = {(kind.code, kind.meaning) for kinds in BY_SOURCE.values() for kind in kinds}
    assert "cannot_reach_pit" in codes
    assert len(meanings) == len(set(codes))


def test_the_worked_rule_is_the_code_as_it_stands():
    files = ("advisor/settings/race.py", "advisor/rules/charge_cap.py", "tests/rules/test_stops.py")
    shown = re.findall(r"```python\n(.*?)```", PAGES[ROOT / "docs/architecture.md"], re.DOTALL)
    for name, block in zip(files, shown, strict=True):
        assert "".join(block.split()) in "".join((ROOT / name).read_text("utf-8").split()), name


def test_links_and_file_names_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[path], re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
                ], anchor
    for name in re.findall(r"`([\w/]+\.py)`", PAGES[ROOT / "docs/architecture.md"]):
        assert (ROOT / name).exists() or (ROOT / "advisor" / name).exists(), name
