"""The main window: its menus, bars, panels and controllers."""
