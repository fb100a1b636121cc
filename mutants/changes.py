"""The changes to try in one file. Cosmic Ray makes them: it works on the text, so it reaches decorated functions."""

import ast
from dataclasses import dataclass
from pathlib import Path

from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator

# One slip of each kind that a person makes. Cosmic Ray's whole list would try eleven other operators for each plus.
COMPARISONS = ("Lt_GtE", "LtE_Gt", "Gt_LtE", "GtE_Lt", "Eq_NotEq", "NotEq_Eq", "Is_IsNot", "IsNot_Is")
BINARY = ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "BitAnd_BitOr", "BitOr_BitAnd")
OPERATORS = (
    *(f"ReplaceComparisonOperator_{each}" for each in COMPARISONS),
    *(f"ReplaceBinaryOperator_{each}" for each in BINARY),
    *("ReplaceUnaryOperator_Delete_Not", "ReplaceUnaryOperator_Delete_Invert", "AddNot"),
    *("ReplaceAndWithOr", "ReplaceOrWithAnd", "ReplaceTrueWithFalse", "ReplaceFalseWithTrue", "ZeroIterationForLoop"),
)


@dataclass(frozen=True)
class Mutant:
    path: Path
    line: int
    statement_line: int  # where the statement that holds the change begins
    source: str  # of the whole file

    def __str__(self) -> str:
        return f"{self.path}:{self.line}: {self.source.splitlines()[self.line - 1].strip()}"


def mutants_of(path: Path) -> list[Mutant]:
    source, mutants = path.read_text(), []
    behaviour = _what_decides(source)
    starts = [node.lineno for node in ast.walk(ast.parse(source)) if isinstance(node, ast.stmt)]
    for name in OPERATORS:
        occurrence = 0
        while changed := mutate_code(source, get_operator(f"core/{name}")(), occurrence):
            occurrence += 1
            if _what_decides(changed) not in (behaviour, None):
                pairs = zip(source.splitlines(), changed.splitlines(), strict=False)
                line = next(number for number, (old, new) in enumerate(pairs, 1) if old != new)
                mutants.append(Mutant(path, line, max(each for each in starts if each <= line), changed))
    return sorted(mutants, key=lambda mutant: mutant.line)


def _what_decides(source: str) -> str | None:
    """Without the `|` of `int | None`, and the True of `frozen=True` and `strict=True`, which only guard."""
    try:
        tree = ast.parse(source)
    except SyntaxError:  # such as `not` before `:=`
        return None
    for node in ast.walk(tree):
        for name in ("annotation", "returns"):
            if getattr(node, name, None):
                setattr(node, name, ast.Constant(None))
        if isinstance(node, ast.keyword) and node.arg in ("frozen", "strict"):
            node.value = ast.Constant(None)
    return ast.dump(tree)
