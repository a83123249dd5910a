from advisor.stint.solving.optimiser import Optimiser


def solve(car, track, stint, step_m, **options):
    """A result that the solver and the audit both stand by."""
    result = Optimiser(car, track, step_m, **options).solve(stint)
    assert result.status == "optimal"
    return result
