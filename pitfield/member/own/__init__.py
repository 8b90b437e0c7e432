"""Users' own functions as models: time to onset, loss against age, and resistance."""
