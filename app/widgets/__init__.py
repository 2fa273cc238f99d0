"""Small parts that the window, its panels and the dialogs share."""
