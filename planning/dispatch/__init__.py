"""The intact operating point of each set of built branches."""
