import numpy as np

RADIUS_M = 200.0
STRAIGHT_M, BEND_M = 600.0, 100.0
LAP_M = 2 * (STRAIGHT_M + np.pi * BEND_M)


def circle(points, turns=1.0):
    angle = 2 * np.pi * np.arange(round(points * turns)) / points
    return RADIUS_M * np.column_stack([np.cos(angle), np.sin(angle)])


def stadium(laps):
    """The places at these shares of a lap. The line is in the middle of a straight."""
    halves, along_m = np.divmod(laps * LAP_M + STRAIGHT_M / 2, LAP_M / 2)
    turned = np.exp(1j * np.maximum(along_m - STRAIGHT_M, 0) / BEND_M)
    places = (np.minimum(along_m, STRAIGHT_M) - STRAIGHT_M / 2 - 1j * BEND_M * turned) * (
        -1
    ) ** halves
    return np.column_stack([places.real, places.imag])


def table(header, rows):
    return header + "\n" + "\n".join(",".join(map(str, row)) for row in rows)


def degrees(points_m):
    """At 60° north, on WGS 84."""
    return (points_m / [55_800, 111_412] + [5, 60]).tolist()
