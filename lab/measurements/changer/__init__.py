"""What the kinds share that bring plates in on the changer."""
