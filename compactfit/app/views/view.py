"""The one way in which elements come to show the state."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from nicegui import app, ui
from nicegui.elements.mixins.value_element import ValueElement

from ..session import Session
from ..state import State

T = TypeVar("T")


@dataclass
class _Watch:
    element: ui.element
    select: Callable[[State], Any]
    apply: Callable[[Any], object]
    shown: Any


class View:
    """One browser tab's picture of a session.

    Each element names the piece of the state that it shows, and is updated when that changes. The rest of the page is
    left alone, so that typing and zooming go on undisturbed.

    Attributes:
        leads: For each setting, what brings its control into sight. It is given the message that advised it.
    """

    def __init__(self, session: Session) -> None:
        self.session = session
        self.leads: dict[str, Callable[[str], object]] = {}
        self._watches: list[_Watch] = []
        self._is_drawing = False

    @property
    def state(self) -> State:
        return self.session.state

    def watch(self, element: ui.element, select: Callable[[State], T], apply: Callable[[T], object]) -> None:
        """Call `apply` whenever what `select` returns has changed, for as long as the element exists."""
        self._watches.append(_Watch(element, select, apply, select(self.state)))

    def follow(self, element: ui.element, select: Callable[[State], T], apply: Callable[[T], object]) -> None:
        """Like `watch`, but call `apply` now as well."""
        self.watch(element, select, apply)
        apply(self._watches[-1].shown)

    def part(self, select: Callable[[State], T | None], draw: Callable[[T], object]) -> None:
        """Add a part of the page, which is drawn anew whenever what `select` returns has changed. None empties it."""
        container = ui.element().classes("contents")

        def redraw(value: T | None) -> None:
            with container.clear():
                if value is not None:
                    draw(value)

        self.follow(container, select, redraw)

    def bind(self, control: ValueElement[Any], select: Callable[[State], T], act: Callable[[T], object]) -> None:
        """Make a control show what `select` returns, and call `act` with each value that the user gives it."""

        def changed(event: Any) -> None:
            if not self._is_drawing and event.value != select(self.state):
                act(event.value)

        self.follow(control, select, control.set_value)
        control.on_value_change(changed)

    def refresh(self) -> None:
        """Bring the page up to date. A part comes before its elements, so those that it removes are not asked."""
        self._is_drawing = True
        for watch in list(self._watches):
            try:
                if not watch.element.is_deleted and (value := watch.select(self.state)) != watch.shown:
                    watch.shown = value
                    watch.apply(value)
            except Exception as error:  # the other parts must not go on showing an older state
                app.handle_exception(error)
        self._is_drawing = False
        self._watches = [watch for watch in self._watches if not watch.element.is_deleted]
