"""Which readings count: sessions, retained messages, silence and gaps."""
