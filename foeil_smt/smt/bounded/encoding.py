"""The constraints that a word of bounded length satisfies a term. Nothing here calls a solver."""

from __future__ import annotations

from itertools import pairwise

from foeil_smt.logic.engine_interface import Lengths, Workspace
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import Term, too_large
from foeil_smt.smt.bounded.blocks import BlockEncoder, Blocks
from foeil_smt.smt.bounded.letters import FixedLetters, FreeLetters, Letters, NamedLetters
from foeil_smt.smt.bounded.verdicts import Verdicts
from foeil_smt.smt.circuit import NO, YES, Circuit, Literal, signal_of


class Encoding:
    """Exact if `verdicts.oracles` is empty; otherwise it may allow words that it should not."""

    def __init__(
        self, workspace: Workspace, term: Term, lengths: Lengths, fixed: Word | None = None
    ) -> None:
        with workspace.budget.stage("encoding"):
            self.circuit = circuit = Circuit(workspace.budget)
            self.present = present = self._presence(lengths)
            self.letters: Letters
            if fixed:
                self.letters = FixedLetters(circuit, fixed)
            elif term.named:
                self.letters = NamedLetters(circuit, present)
            else:
                self.letters = FreeLetters(circuit, workspace.system, present)
            self.verdicts = Verdicts(circuit, self.letters, workspace.terms, workspace.tuning)
            self.blocks = BlockEncoder(circuit, self.letters, self.verdicts, workspace.tuning)
            limit = workspace.terms.max_size
            if self.blocks.size(term, len(present), {}) > limit:
                raise too_large(limit, "the smt engine needs a copy of a definition for each use")
            ends = [circuit.both(here, -after) for here, after in pairwise([*present, NO])]
            whole = Blocks(dict(enumerate(present)), {0: YES}, signal_of(enumerate(ends)), True)
            self.blocks.encode(term, whole)
            self.letters.close()

    def _presence(self, lengths: Lengths) -> list[Literal]:
        """For each position, whether the word reaches it."""
        present: list[Literal] = []
        for position in range(int(lengths.most)):
            present.append(YES if position < lengths.least else self.circuit.fresh())
            self.circuit.require(-present[-1], present[max(position - 1, 0)])
        return present
