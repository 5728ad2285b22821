"""What every kind of measurement starts from."""
