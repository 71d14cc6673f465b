"""The models hold all that docs/spec.md is generated from."""

from greco_opt.spec.messages import tables
from greco_opt.spec.model import Spec


def test_every_table_and_key_has_a_description():
    assert [name for name, model in tables(Spec) if not model.__doc__] == []
    # A `kind` is described by the docstring of the model that it selects.
    fields = [(name, *each) for name, model in tables(Spec) for each in model.model_fields.items()]
    assert [f"{name}.{key}" for name, key, field in fields if key != "kind" and not field.description] == []
