"""The HiGHS session, the cut loop, loss correction, commitment and the pricing solve."""
