"""The cylindrical near-field to far-field transform, and its checks."""
