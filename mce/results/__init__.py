"""Prices, result tables, and what is made from them."""
