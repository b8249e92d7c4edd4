"""A simulated kidney registry whose true rates are known."""
