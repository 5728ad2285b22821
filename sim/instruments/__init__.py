"""The twins of a supply and a thermometer, and a stand-in for any other instrument."""
