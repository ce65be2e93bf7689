"""`review`: the catalogue in a browser, where decisions are tried and committed."""
