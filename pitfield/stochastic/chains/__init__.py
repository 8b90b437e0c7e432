"""Markov chains on the normal variables behind some inputs, given thousands of readings."""
