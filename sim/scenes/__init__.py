"""What stands between the analyser's ports."""
