"""Working a viewer's widgets, and reading its figures, without a browser."""

import pytest

pn = pytest.importorskip("panel")


def widget(viewer, name):
    """The first with this class, or whose label starts with it."""
    return next(
        each
        for each in viewer.__panel__().select(pn.viewable.Viewable)
        if name in each.css_classes or getattr(each, "label", "").startswith(name)
    )


def message(viewer):
    return widget(viewer, "message").object


def summary(viewer):
    return widget(viewer, "summary").object


def click(viewer, name):
    buttons = viewer.__panel__().select(pn.widgets.Button)
    next(each for each in buttons if each.label.startswith(name)).clicks += 1
    return message(viewer)


def choose(viewer, name, option):
    select = widget(viewer, name)
    select.value = select.options[option]


def source(viewer, name):
    panes = viewer.__panel__().select(pn.pane.Bokeh)
    return next(filter(None, (each.object.select_one({"name": name}) for each in panes))).data
