"""All of the daemon's I/O: MQTT, journal, web page and systemd."""
