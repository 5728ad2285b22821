"""One module for each verb. The command, the window and scripts all call these."""
