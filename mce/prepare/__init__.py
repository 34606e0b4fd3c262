"""Appendix D section B: a case, a period and carried state become arrays."""
