"""Machines on fixed site positions over several periods, with the production plan."""
