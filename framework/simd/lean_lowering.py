"""Less LLVM code for the same kernel. Writing, parsing and clearing up the rest took much of a first run.

Steps take named tuples of up to a hundred arrays. Numba would take each apart at every call, and copy it to
the stack and back in every step. If a later Numba renames what is replaced here, it does so again.
"""

from collections import Counter
from typing import Any

from numba import types
from numba.core import ir, lowering
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel import default_manager, models
from numba.core.typed_passes import NativeLowering

_PACKAGE = __name__.partition(".")[0]


class _PassedWhole:
    """A data model whose value is its own argument."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()  # type: ignore[attr-defined]

    def as_argument(self, _builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


def _pass_ours_whole(kind: type, usual: type) -> None:
    """Other people's tuples keep Numba's way, on which their cached functions rely."""
    whole = type(f"Whole{usual.__name__}", (_PassedWhole, usual), {})

    def model(manager: Any, front_type: Any) -> Any:
        ours = front_type.instance_class.__module__.partition(".")[0] == _PACKAGE
        return (whole if ours else usual)(manager, front_type)

    default_manager.register(kind, model)


_pass_ours_whole(types.NamedTuple, models.TupleModel)
_pass_ours_whole(types.NamedUniTuple, models.UniTupleModel)


class _Lower(lowering.Lower):
    def _find_singly_assigned_variable(self) -> None:
        """What only the first block assigns is known in all the others, and needs no place on the stack."""
        super()._find_singly_assigned_variable()
        assigned = {
            label: [each.target.name for each in block.find_insts(ir.Assign)]
            for label, block in self.blocks.items()
        }
        counts = Counter(name for names in assigned.values() for name in names)
        self._singly_assigned_vars |= {name for name in assigned[min(assigned)] if counts[name] == 1}

    def delvar(self, name: str) -> None:
        """There are no references to give back."""


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(NativeLowering):
    _name = "goesr_lean_lowering"

    @property
    def lowering_class(self) -> Any:
        return _Lower
