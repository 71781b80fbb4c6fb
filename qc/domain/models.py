"""Models of a value set. The published ones are declared as a study declares its own."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from qc.domain.toml_files import Section

FormName = Literal["additive", "mult8", "mult9", "mult11"]
ExtraTerm = Literal["any_worst", "all_worst"]


class Model(Section):
    data: Literal["ctto", "dce", "hybrid"] = Field(
        default="ctto", description="What is fitted: ctto, dce, or both as a hybrid."
    )
    dce_constant: bool = Field(default=False, description="A constant for choosing A in the DCE.")
    form: FormName = Field(default="additive", description="additive, mult8, mult9 or mult11.")
    intercept: bool = Field(default=True, description="A loss for any departure from full health.")
    random_intercept: bool = Field(default=False, description="An intercept for each respondent.")
    unequal_variances: bool = Field(
        default=False, description="The log of the error's SD follows the form too."
    )
    censored: bool = Field(default=False, description="A value of −1 means −1 or less.")
    censored_at_0: bool = Field(
        default=False, description="Values with England's mark at 0 mean 0 or less."
    )
    censored_at_1: bool = Field(default=False, description="A value of 1 means 1 or more.")
    intervals: bool = Field(default=False, description="A value stands for all within 0.025 of it.")
    groups: int = Field(
        default=1, description="Latent groups, each with its own slope and variances.", ge=1, le=5
    )
    random_coefficients: bool = Field(
        default=False, description="For the DCE alone: each respondent has their own coefficients."
    )
    anchor: Literal["hybrid", "mapping", "worst"] = Field(
        default="hybrid", description="What scales the DCE alone: hybrid, mapping or worst."
    )
    extra_terms: tuple[ExtraTerm, ...] = Field(
        default=(),
        description="A loss when any_worst or all_worst dimensions are at their worst level.",
        strict=False,
    )
    order: Literal["checked", "enforced"] = Field(
        default="checked", description="Logical order is checked, or enforced."
    )
    weighted: bool = Field(default=True, description="Use the sample's weights.")
    bootstrap: bool = Field(
        default=False, description="Standard errors by the Rao-Wu bootstrap, given strata."
    )

    @field_validator("extra_terms", mode="before")
    @classmethod
    def _is_a_list(cls, terms: object) -> object:
        if isinstance(terms, str):
            raise ValueError(f'write it as a list: ["{terms}"]')
        return terms

    @model_validator(mode="after")
    def _choices_fit_together(self) -> Self:
        if self.dce_constant and self.data == "ctto":
            raise ValueError('dce_constant needs data = "hybrid" or "dce"')
        if self.data != "dce" and (self.random_coefficients or self.anchor != "hybrid"):
            raise ValueError('random_coefficients and anchor need data = "dce"')
        if self.random_coefficients and self.anchor == "hybrid":
            raise ValueError('random_coefficients needs anchor = "mapping" or "worst"')
        if self.random_coefficients and self.form != "additive":
            raise ValueError('random_coefficients needs form = "additive"')
        if len(set(self.extra_terms)) < len(self.extra_terms):
            raise ValueError("extra_terms names a term twice")
        return self

    @property
    def uses_values(self) -> bool:
        return self.data != "dce"

    @property
    def uses_choices(self) -> bool:
        return self.data != "ctto"

    @property
    def anchors_on_means(self) -> bool:
        return self.anchor != "hybrid"

    def but(self, **choices: Any) -> Self:
        """With these choices changed, and without those that other data has no use for."""
        changed = self.model_copy(update=choices)
        if changed.uses_values:
            changed = changed.model_copy(update={"random_coefficients": False, "anchor": "hybrid"})
        return changed.model_copy(
            update={"dce_constant": changed.dce_constant and changed.uses_choices}
        )


PRESETS = {
    "belgium": Model(
        data="hybrid", form="mult8", random_intercept=True, unequal_variances=True, bootstrap=True
    ),
    "netherlands": Model(random_intercept=True, censored=True, order="enforced", weighted=False),
    "england": Model(
        data="hybrid",
        dce_constant=True,
        intercept=False,
        censored=True,
        censored_at_0=True,
        censored_at_1=True,
        intervals=True,
        groups=3,
        order="enforced",
    ),
    "hybrid": Model(data="hybrid", intercept=False, censored=True, unequal_variances=True),
    "youth": Model(
        data="dce", intercept=False, random_coefficients=True, anchor="mapping", weighted=False
    ),
}
RESERVED_NAMES = ("belgium", "netherlands", "england")
"""A study could name its own model after a later preset before that existed, so its own wins."""


def default_model(*, has_survey: bool) -> str:
    return "youth" if has_survey else "belgium"
