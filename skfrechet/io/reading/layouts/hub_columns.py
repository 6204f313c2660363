"""A hub's own or older names of columns, put into those that the reader knows."""

from dataclasses import replace
from functools import cache, partial

from skfrechet.io.reading.formats.hub_config import TargetColumns, find_root, load_target_columns
from skfrechet.io.reading.formats.table import Table
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling import names

_OLD_NAMES = ("type", "type_id")  # of output_type and output_type_id


class HubColumns:
    """Gives the tables of hubs their usual columns. One that the user names stays as it is."""

    def __init__(self, options: Options, notes: Notes) -> None:
        given = [options.time, options.weight_column, options.size_column]
        given += [*options.labels, *options.channels.values()]
        self._named = {names.key(name) for name in given if name}
        self._stated = cache(partial(load_target_columns, notes=notes))

    def standardise(self, table: Table) -> Table:
        """Return a hub's model output or target data in the usual terms, and others as they are."""
        table = self._with_current_names(table)
        observed = bool(names.known(names.OBSERVATIONS, table.columns))
        if table.path is None or not (observed or names.is_hub(table.columns)):
            return table
        root = find_root(table.path.parent)
        stated = self._stated(root) if root else TargetColumns()
        if observed:
            table = self._without_remarks(table, stated)
        elif stated.date in names.ORIGINS:  # in model output, such a date is that of the round
            return table
        return self._with_target_date(table, stated)

    def _with_current_names(self, table: Table) -> Table:
        """Rename the columns of schemas before 2.0.0."""
        old = names.known(_OLD_NAMES, table.columns)
        dated = names.known(("horizon", *names.TARGET_DATES), table.columns)
        if len(old) < len(_OLD_NAMES) or not dated or self._named.intersection(_OLD_NAMES):
            return table
        frame = table.frame.rename(columns={name: f"output_{names.key(name)}" for name in old})
        sound = names.is_hub(frame.columns) and frame.columns.is_unique
        return replace(table, frame=frame) if sound else table

    def _without_remarks(self, table: Table, stated: TargetColumns) -> Table:
        """Drop columns such as a status or a date of report, which could pass for an id or time."""
        idle = set(stated.remarks)
        if stated.unit and names.lookup("observation", table.columns):
            idle |= {names.key(x) for x in table.columns if not names.is_label(x)} - {*stated.unit}
        idle -= {*self._named, stated.date, names.VERSION, *names.OBSERVATIONS}
        dropped = [name for name in table.columns if names.key(name) in idle]
        return replace(table, frame=table.frame.drop(columns=dropped)) if dropped else table

    def _with_target_date(self, table: Table, stated: TargetColumns) -> Table:
        date = stated.date and names.lookup(stated.date, table.columns)
        if not date or stated.date in self._named or names.known(names.TARGET_DATES, table.columns):
            return table
        return replace(table, frame=table.frame.rename(columns={date: names.TARGET_DATES[0]}))
