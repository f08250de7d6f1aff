"""Fill in the templates. Those of HTML escape every text that they are given."""

from functools import cache
from typing import Any

import jinja2
import pandas as pd

from dripp.report import effects, sentences, wording
from dripp.vocabulary import plain_channel


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dripp.report"),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(wording=wording, sentences=sentences, effects=effects)
    environment.filters.update(in_a_row=lambda x: wording.in_a_row(list(x)), channel=plain_channel)
    environment.tests["known"] = pd.notna
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)
