"""Answers for what corrosion does to real steel: decay, brittle bars and localised attack."""
