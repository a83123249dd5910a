"""The way to the broker: credentials, one connection, and a link that outlives connections."""
