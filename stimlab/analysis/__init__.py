"""Plain functions of arrays: spikes, spectra, evoked potentials, statistics."""
