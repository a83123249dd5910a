"""Arguments, tables and plots. Heavy imports wait until a command needs them."""
