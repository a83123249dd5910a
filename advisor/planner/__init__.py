"""A frozen problem in, a plan out."""
