"""From sweep axes to batches of simulations, and back to one dataset."""
