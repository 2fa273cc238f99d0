"""What the window does, apart from how it looks: one activity a file."""
