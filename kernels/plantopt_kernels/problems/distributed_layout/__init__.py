"""Machines on fixed floor positions over several periods, with the production plan."""
