"""Analyses of decision models, their frontier, uncertainty and sensitivity."""
