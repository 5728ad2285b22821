"""Serial ports and VISA resources, with a deadline on every exchange."""
