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


def listed(trains):
    return [train.tolist() if hasattr(train, "tolist") else list(train) for train in trains]


def open_tab(viewer, title):
    viewer._tabs.active = viewer._tabs._names.index(title)


def table(viewer):
    open_tab(viewer, "Table")
    return dict(source(viewer, "table"))


def code(viewer):
    click(viewer, "Show the code")
    return widget(viewer, "code").value


def drop(viewer, unit=0):
    viewer._session.select(unit)
    return click(viewer, "Drop")


def save(viewer):
    text = click(viewer, "Save (s)")
    return click(viewer, "Replace") if "already exists" in text else text


def beat(viewer):
    """What the browser's regular question sets off."""
    viewer._session.follow_files()


def type_in(viewer, name, text):
    widget(viewer, name).value = text


def pick(viewer, name, option):
    """For a list whose options are plain names."""
    selects = viewer.__panel__().select(pn.widgets.Select)
    next(each for each in selects if each.label == name).value = option
