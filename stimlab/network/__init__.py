"""Topologies, synapses and projections."""
