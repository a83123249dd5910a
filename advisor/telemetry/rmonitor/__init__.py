"""The RMonitor timing protocol: from its bytes to readings, with no I/O."""
