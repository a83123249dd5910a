"""Plans with a driver for each stint.

    cone program ─▶ order the stints ─▶ set the energies ─▶ check

`survey` runs those steps. `ordering` searches with the help of `menu` and `outlook`, `completion`
picks what `energies` solves, and `schedules` and `spans` play many schedules at once.
"""
