"""The tables, plots and exports of any `Pattern`, whatever surface it was measured on."""
