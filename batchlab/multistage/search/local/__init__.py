"""Simulated annealing of plans, for any plant, and the parts that `flow` shares with it."""
