"""Learns the spectrum of `smooth`: the mean SN's, and how SNe differ from it. `learning` has the steps."""
