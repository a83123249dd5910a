"""All kinds of warning, gathered from their modules."""

from advisor.notices import Kind, car, daemon, feed, inputs, plan

BY_SOURCE: dict[str, tuple[Kind, ...]] = {
    title: tuple(value for value in vars(module).values() if isinstance(value, Kind))
    for title, module in {
        "The plan": plan,
        "The car": car,
        "The feed": feed,
        "Unreadable input": inputs,
        "The daemon": daemon,
    }.items()
}
KINDS: dict[str, Kind] = {kind.code: kind for kinds in BY_SOURCE.values() for kind in kinds}
