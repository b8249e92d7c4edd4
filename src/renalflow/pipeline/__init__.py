"""Deciding what to build, and running one step of it."""
