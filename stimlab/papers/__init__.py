"""Each paper's claims, as small functions of a result."""
