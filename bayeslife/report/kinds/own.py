"""The posterior of a user's own PyMC model as it is shown."""

import pandas as pd

from ...bayes.own.posterior import OwnPosterior
from ...bayes.own.result import PyMCFit
from ...bayes.summaries import parameter_table
from ...flags import Finding
from ...queries.methods import result_of
from ..figures import Plot, plots_of
from ..questions import Request
from ..spelling import Writer
from ..tables import Section, tabulate
from ..view import View
from .estimate import parameter_frame
from .posterior import posterior_checks, posterior_criteria


class OwnView(View):
    """The view of a `PyMCFit`."""

    result: OwnPosterior

    def __init__(self, own: PyMCFit) -> None:
        super().__init__(own, result_of(own), own.family.name)
        self.basis, self.method = f"under a PyMC model with {self.name}", f"{self.method}, in a PyMC model"

    def parameters(self, level: float) -> Section:
        draws, priors = self.result.parameters, pd.DataFrame({"Prior": self.public.priors})
        frames = (
            [parameter_frame(parameter_table(draws, level), level).rename_axis(self.name)] if draws else []
        )
        return [*map(tabulate, [*frames, priors.rename_axis("Variable")]), posterior_criteria(self.public)]

    def plots(self, questions: Request) -> list[Plot]:
        plots = plots_of(self.public, self.result.model, self.result.model.outcome.averages, questions)
        return [*plots, Plot("predictive", self.public, {"by": "auto"})]

    def checks(self) -> list[Finding]:
        notes = [Finding("remark", "Model", note) for note in self.public.notes]
        return [*posterior_checks(self), *super().checks(), *notes]

    def code(self, writer: Writer) -> str:
        writer.gaps.append("It needs the PyMC model as model, and its draws as idata.")
        return "bl.from_pymc(model, idata)"
