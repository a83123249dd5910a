"""A reading's way through the parts of a race. Each step hands one part's findings to the next.

timekeeping ─▶ take: flags ─▶ line ─▶ energy ─▶ distance ─▶ pit_lane ─▶ drivers
"""
