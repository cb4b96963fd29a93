"""The constraints that a word of bounded length satisfies a term. Nothing here calls a solver."""

from __future__ import annotations

from itertools import pairwise

from foeil_smt.logic.engine_interface import Lengths, Workspace
from foeil_smt.logic.system import Word
from foeil_smt.logic.terms import Term, too_large
from foeil_smt.smt.bounded.blocks import BlockEncoder, Blocks
from foeil_smt.smt.bounded.verdicts import Verdicts
from foeil_smt.smt.circuit import NO, YES, Circuit, Literal, signal_of
from foeil_smt.smt.derivatives.prefixes import Prefixes
from foeil_smt.smt.letters import FixedLetters, LetterVariables, NamedLetters, PortLetters
from foeil_smt.smt.runs import Run


class Encoding:
    """The unrolled term. It is exact without `verdicts.oracles`, and else over-approximates."""

    def __init__(
        self,
        workspace: Workspace,
        prefixes: Prefixes,
        term: Term,
        lengths: Lengths,
        fixed: Word | None = None,
    ) -> None:
        with workspace.budget.stage("encoding"):
            self.circuit = circuit = Circuit(workspace.budget)
            self.present = present = self._presence(lengths)
            term, as_one_step = prefixes.lowered(term), prefixes.derivatives.as_one_step
            run = Run(circuit, prefixes.derivatives.steps.usage)
            self.letters: LetterVariables
            if fixed:
                self.letters = FixedLetters(run, as_one_step, fixed)
            elif term.named:
                self.letters = NamedLetters(run, as_one_step, present)
            else:
                instances = workspace.system.instances()
                self.letters = PortLetters.free(run, as_one_step, instances, present)
            self.verdicts = Verdicts(circuit, self.letters, prefixes, workspace.tuning)
            self.blocks = BlockEncoder(circuit, self.letters, self.verdicts, workspace.tuning)
            limit = workspace.terms.max_size
            if self.blocks.size(term, len(present), {}) > limit:
                raise too_large(limit, "the smt engine needs a copy of a definition for each use")
            ends = [circuit.both(here, -after) for here, after in pairwise([*present, NO])]
            whole = Blocks(dict(enumerate(present)), {0: YES}, signal_of(enumerate(ends)), True)
            self.blocks.encode(term, whole)
            self.letters.close()
            run.require_one_value()

    def _presence(self, lengths: Lengths) -> list[Literal]:
        """For each position, whether the word reaches it."""
        present: list[Literal] = []
        for position in range(int(lengths.most)):
            present.append(YES if position < lengths.least else self.circuit.fresh())
            self.circuit.require(-present[-1], present[max(position - 1, 0)])
        return present
