"""What scans have in common, whatever their surface and whatever is scanned."""
