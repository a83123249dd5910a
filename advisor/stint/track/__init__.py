"""The track: from a drawing, a survey or a logged session to curvature and slope."""
