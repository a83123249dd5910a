"""The track: from a drawing, a sweep or a logged session to curvature and slope."""
