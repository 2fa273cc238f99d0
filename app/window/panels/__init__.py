"""The side panels of read mode."""
