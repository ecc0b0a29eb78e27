"""Python and C agree on the plans, on the arena and on the binding."""

import ast
import importlib
from typing import NamedTuple

import numpy as np
import pytest
from scptraj.models import afti16
from truth import ROOT, cart

from scptraj.api.mission import prepared
from scptraj.conic.frozen import freeze
from scptraj.kernel import _core, core, generate, mission_plan, plans
from scptraj.kernel.convex_views import ConvexArrays, SparseArrays
from scptraj.kernel.mission_plan import Entry, Margins, Site, Use
from scptraj.kernel.mission_views import MissionArrays


@pytest.mark.parametrize("schema", generate.HEADERS, ids=lambda schema: schema.__name__)
def test_the_generated_headers_are_current(schema):
    path, _ = generate.HEADERS[schema]
    assert path.read_text("utf-8") == generate.header(schema), "run python -m scptraj.kernel.generate"


def test_a_kernel_of_another_schema_is_refused_at_import(monkeypatch):
    monkeypatch.setattr(mission_plan.Use, "__annotations__", dict(reversed(Use.__annotations__.items())))
    spec = importlib.util.find_spec(core.__name__)
    with pytest.raises(ImportError, match="another schema"):
        spec.loader.exec_module(importlib.util.module_from_spec(spec))


def _built():
    mission = prepared(cart())
    return mission.built_for(mission.problem.parameters.nominal)


def test_the_views_name_the_kernel_s_arrays():
    assert sorted(MissionArrays.names()) == sorted(_built().places)
    assert sorted(ConvexArrays.names()) == sorted(freeze(afti16.controller()).engine.core.places)
    assert sorted(SparseArrays.names()) == sorted(freeze(afti16.controller(factorization="sparse")).engine.core.places)


def test_the_stub_describes_the_binding():
    stub = ast.parse((ROOT / "scptraj/kernel/_core.pyi").read_text())
    classes = [node for node in stub.body if isinstance(node, ast.ClassDef)]
    assert {node.name for node in classes} == {name for name, each in vars(_core).items() if isinstance(each, type)}
    for node in classes:
        declared = {getattr(member, "name", None) or member.target.id for member in node.body} - {"__init__"}
        assert declared == {name for name in vars(getattr(_core, node.name)) if not name.startswith("_")}


def test_a_plan_of_the_wrong_length_is_refused():
    built = _built()
    with pytest.raises(ValueError, match="does not fit"):
        built.transcription.code.workspace(np.append(built.plan, np.int32(0)))


class Sample(NamedTuple):
    count: int
    site: plans.Table[Site]
    entry: plans.Table[Entry]


def test_packing_follows_the_schema_and_checks_types_and_widths():
    entries = plans.table_of(Entry, target=[7, 8], source=[5, 6])
    assert plans.pack(Sample(9, [Site(Use(1, 2), 3)], entries)).tolist() == [9, 1, 1, 2, 3, 2, 5, 7, 6, 8]
    for wrong in (
        Sample(9, [Margins(Use(1, 2), 3, 4)], []),
        Sample(9, [Site((1, 2), 3)], []),
        Sample(9, [], np.eye(3)),
    ):
        with pytest.raises(TypeError):
            plans.pack(wrong)
