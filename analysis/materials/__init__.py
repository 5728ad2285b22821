"""Layered walls, and the permittivity that explains a measured one."""
