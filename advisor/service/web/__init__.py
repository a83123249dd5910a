"""The pit-wall page, the HTTP endpoints beside it, and the post-race report."""
