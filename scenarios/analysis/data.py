"""A finished batch as plain data, on which the tables, the report and the commands work."""

from functools import cached_property

from cellwire.scenarios.analysis.ranking import read_ranking
from cellwire.scenarios.analysis.require import Requirement, read_requirements
from cellwire.scenarios.analysis.summary import all_cases
from cellwire.scenarios.design.variants import Design
from cellwire.scenarios.storage.store import Store
from cellwire.solver.errors import InputError, Place


class BatchData:
    """`design` is None if the batch was loaded, since its inputs may be gone."""

    def __init__(self, store: Store, design: Design | None = None) -> None:
        self.store, self.manifest, self.grid, self.design = (
            store,
            store.manifest,
            store.grid(),
            design,
        )
        self.title: str = self.manifest["title"]
        self.units: dict[str, str] = self.manifest["metrics"]
        self.ranking = read_ranking(self.manifest["scenario"], self.grid, list(self.units))

    def current(self) -> Store:
        if not self.store.is_current():
            message = "now holds another batch. Open that one with load_batch."
            raise InputError(message, Place(str(self.store.path)))
        return self.store

    @cached_property
    def requirements(self) -> list[Requirement]:
        found = read_requirements(self.manifest["scenario"], self.grid, list(self.units))
        for cases in all_cases(self.current(), self.grid) if found else ():
            for requirement in found:
                requirement.judge(cases)
        return found

    @property
    def unmet(self) -> list[str]:
        broken = (each for each in self.requirements if each.broken)
        return [f"{each.text} {each.verdict}, as in {each.examples[0]}" for each in broken]
