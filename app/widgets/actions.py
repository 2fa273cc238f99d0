"""Ways to put commands, switches and choices into menus."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from ...viewer.screen.state import ViewState
from .controls import native_keys, plain_tip


def command(menu: QMenu, text: str, keys: str, run: Callable[[], object], tip: str = "") -> QAction:
    """Add a command. `keys` are spaced apart, and the first shows in the menu."""
    action = menu.addAction(text)
    action.setShortcuts([QKeySequence(key) for key in keys.split()])
    if tip:
        action.setToolTip(plain_tip(native_keys(f"{tip} ({keys.split()[0]})" if keys else tip)))
    action.triggered.connect(lambda: run())
    return action


def switch(
    menu: QMenu, text: str, keys: str, set_on: Callable[[bool], object], tip: str = ""
) -> QAction:
    """Add a command that is on or off."""
    action: QAction = command(menu, text, keys, lambda: set_on(action.isChecked()), tip)
    action.setCheckable(True)
    return action


def field_switch(menu: QMenu, text: str, keys: str, state: ViewState, name: str) -> QAction:
    """Add a switch for a field of the view."""
    action = switch(menu, text, keys, lambda on: state.update(**{name: on}))
    state.watch(name, lambda: action.setChecked(getattr(state.view, name)))
    return action


def choices(
    menu: QMenu, options: Iterable[tuple[Any, str]], choose: Callable[[Any], object]
) -> Callable[[Any], None]:
    """Add options of which one holds, and return the function that ticks it."""
    group = QActionGroup(menu)
    group.setExclusionPolicy(QActionGroup.ExclusionPolicy.ExclusiveOptional)
    actions = {}
    for value, words in options:
        actions[value] = action = group.addAction(words)
        action.setCheckable(True)
        action.triggered.connect(lambda _=False, value=value: pick(value))
        menu.addAction(action)

    def pick(value: Any) -> None:
        choose(value)
        tick(value)

    def tick(chosen: Any) -> None:
        for value, action in actions.items():
            action.setChecked(value == chosen)

    return tick


def field_choices(
    menu: QMenu, options: Iterable[tuple[Any, str]], state: ViewState, name: str
) -> None:
    """Add options for a field of the view."""
    tick = choices(menu, options, lambda value: state.update(**{name: value}))
    state.watch(name, lambda: tick(getattr(state.view, name)))


def stepped(values: Sequence[float], value: float, direction: int) -> float:
    """Return the next of `values` above or below `value`, or `value` at the end."""
    beyond = [other for other in values if (other - value) * direction > 0]
    return min(beyond, key=lambda other: abs(other - value), default=value)


def with_unit(values: Iterable[float], unit: str) -> list[tuple[float, str]]:
    return [(value, f"{value:g} {unit}") for value in values]


def menu_text(text: str) -> str:
    """Return text from a file such that a menu or button shows it as it is."""
    return " ".join(text.split()).replace("&", "&&")
