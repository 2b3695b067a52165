"""From electrode current to the electric field in the brain."""
