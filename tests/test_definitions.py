"""Our definitions have every field of Kubeflow's, as its own Python models list them."""

import pytest
import yaml
from kubeflow_spark_api import models

from tests.kubernetes.installation import CHART

MODELS = {
    "sparkapplications": models.SparkV1beta2SparkApplication,
    "scheduledsparkapplications": models.SparkV1beta2ScheduledSparkApplication,
    "sparkconnects": models.SparkV1alpha1SparkConnect,
}


def their_fields(schema, definitions, path):
    """Paths and types, down to the fields that hold one of Kubernetes' own types."""
    # An optional field is its type or null.
    schema = schema.get("anyOf", [schema])[0]
    if reference := schema.get("$ref", "").rpartition("/")[2]:
        # A quantity is a number or a string, so it has no one type.
        foreign = {} if reference.endswith("Quantity") else {"type": "object"}
        schema = definitions[reference] if reference.startswith("SparkV1") else foreign
    yield path, schema.get("type")
    for name, inner in children(schema):
        yield from their_fields(inner, definitions, path + name)


def our_fields(schema, path):
    yield path, schema.get("type")
    for name, inner in children(schema):
        yield from our_fields(inner, path + name)


def children(schema):
    yield from ((f".{name}", inner) for name, inner in schema.get("properties", {}).items())
    yield from (("[]", schema[key]) for key in ("items", "additionalProperties") if schema.get(key))


@pytest.mark.parametrize("part", ["spec", "status"])
@pytest.mark.parametrize("kind", MODELS)
def test_every_field_of_kubeflows_is_there_with_its_type(kind, part):
    model = MODELS[kind].model_json_schema()
    theirs = set(their_fields(model["properties"][part], model["$defs"], part))
    (version,) = yaml.load((CHART / "crds" / f"{kind}.yaml").read_text(), yaml.CSafeLoader)["spec"][
        "versions"
    ]
    ours = set(our_fields(version["schema"]["openAPIV3Schema"]["properties"][part], part))
    assert len(theirs) > 5
    assert theirs - ours == set()
