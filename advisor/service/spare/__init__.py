"""Several daemons for one car: which of them speaks, and how the others stand by."""
