"""The commands: one short module each, and the launcher that they share."""
