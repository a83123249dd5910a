"""Bytes and log rows in, typed readings out."""
