"""Tests in Chromium. They are a package so as to share one browser."""
