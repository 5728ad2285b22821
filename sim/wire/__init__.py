"""Sockets, terminals and the virtual clock."""
