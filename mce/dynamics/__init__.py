"""Frequency physics, usable without the market."""
