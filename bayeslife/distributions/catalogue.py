"""The named families, each a few words of composition."""

from dataclasses import replace

from .._lazy import pd
from . import baselines as b, generators as g
from .base import BaseFamily, Family, definition_of
from .definition import Recipe
from .names import CATALOGUE, look_up
from .pairs import BlockBasu, PairFamily, ShockMaximum, ShockMinimum

_STANDARD = "standard"
_PBXLL = "Poisson Burr X log-logistic paper (2019)"
_PBXFR = "Poisson Burr X Frechet paper"
_BXIIME = "Bhatti, Hamedani, Korkmaz, Sheng & Ali (2021)"
_EXTENSION = "extension of Bhatti et al. (2021)"
_BITL = "Muhammed (2025)"
_ASSUMED = "rival in Muhammed (2025); assumed form"

CONSTRUCTIONS: dict[str, Recipe] = {}
"""The recipe from which each named family is built. Its own recipe is just its name."""


def _add[F: BaseFamily](name: str, built: F, source: str, order: str = "", **names: str) -> F:
    named = definition_of(built).rename(name, order.split() or None, names)
    CONSTRUCTIONS[name] = named.recipe
    CATALOGUE[name] = family = type(built)(replace(named, recipe=["catalogue", name], source=source))
    return family


def _steep(family: Family, name: str) -> Family:
    built = definition_of(family)
    return Family(
        replace(built, parameters=tuple(replace(p, steep=p.name == name) for p in built.parameters))
    )


Exponential = _add("Exponential", b.Exponential, _STANDARD)
Weibull = _add("Weibull", b.Weibull, _STANDARD)
Gamma = _add("Gamma", b.Gamma, _STANDARD)
LogNormal = _add("LogNormal", b.LogNormal, _STANDARD)
LogLogistic = _add("LogLogistic", b.LogLogistic, _STANDARD)
GeneralizedGamma = _add("GeneralizedGamma", g.GammaG(Weibull), _STANDARD)
_GOMPERTZ = _steep(g.OddWeibull(Weibull.fix(alpha=1), b=1), "a")
Gompertz = _add("Gompertz", _GOMPERTZ, _STANDARD, a="alpha", beta="scale")
PrenticeGamma = _add("PrenticeGamma", b.PrenticeGamma, "Prentice (1974)")
GompertzPH = _add("GompertzPH", b.GompertzPH, _STANDARD)
ExponentiatedWeibull = _add("ExponentiatedWeibull", g.Power(Weibull), _STANDARD)
Lomax = _add("Lomax", g.Lehmann(LogLogistic.fix(alpha=1)), _STANDARD, b="alpha", beta="lam")
BirnbaumSaunders = _add("BirnbaumSaunders", b.BirnbaumSaunders, _STANDARD)
GeneralizedExponential = _add(
    "GeneralizedExponential", g.Power(Exponential), _STANDARD, "lam theta", a="theta"
)
LinearFailureRate = _add("LinearFailureRate", b.LinearFailureRate, _STANDARD)
Pareto = _add("Pareto", b.Pareto, _STANDARD)
Gumbel = _add("Gumbel", b.Gumbel, _STANDARD)
Normal = _add("Normal", b.Normal, _STANDARD)
Logistic = _add("Logistic", b.Logistic, _STANDARD)
SmallestExtremeValue = _add("SmallestExtremeValue", b.SmallestExtremeValue, _STANDARD)
Uniform = _add("Uniform", b.Uniform, _STANDARD)
Kumaraswamy = _add("Kumaraswamy", g.Kum(Uniform), _STANDARD, a="alpha", b="theta")
ToppLeone = _add("ToppLeone", g.Power(g.Lehmann(Uniform, b=2)), _STANDARD, a="alpha")

STANDARD = (Exponential, Weibull, GompertzPH, Gamma, LogNormal, LogLogistic, PrenticeGamma)
"""The usual seven of survival extrapolation."""
WIDER: dict[BaseFamily, tuple[BaseFamily, str]] = {
    GeneralizedGamma: (PrenticeGamma, "q"),
    Gompertz: (GompertzPH, "growth"),
}
"""Families that are the half of a wider one in which the named parameter is positive."""

BXLL = _add("BXLL", g.BurrX(LogLogistic.fix(beta=1)), _PBXLL)
PBXLL = _add("PBXLL", g.Poisson(BXLL), _PBXLL)
BXII = _add("BXII", g.Lehmann(LogLogistic.fix(beta=1)), _PBXLL, "alpha beta", b="beta")
MOBXII = _add("MOBXII", g.MO(BXII), _PBXLL, "alpha beta gamma", c="gamma")
TLBXII = _add("TLBXII", g.Power(g.Lehmann(BXII, b=2)), _PBXLL, "alpha beta gamma", a="gamma")
KumBXII = _add("KumBXII", g.Kum(BXII), _PBXLL)
BBXII = _add("BBXII", g.Beta(BXII), _PBXLL)
BEBXII = _add("BEBXII", g.Beta(g.Power(BXII).rename(a="gamma")), _PBXLL, "a b alpha beta gamma")
FBBXII = _add("FBBXII", g.Scaled(BBXII), _PBXLL)
FKumBXII = _add("FKumBXII", g.Scaled(KumBXII), _PBXLL)
ZBBXII = _add("ZBBXII", g.GammaG(BXII), _PBXLL)

Fr = _add("Fr", b.Fr, _PBXFR)
BXFr = _add("BXFr", g.BurrX(Fr), _PBXFR)
PBXFr = _add("PBXFr", g.Poisson(BXFr), _PBXFR)
EFr = _add("EFr", g.Lehmann(Fr), _PBXFR, "alpha beta a", b="a")
KumFr = _add("KumFr", g.Kum(Fr), _PBXFR, "alpha beta a b")
WFr = _add("WFr", g.OddWeibull(Fr), _PBXFR, "alpha beta a b")
MOFr = _add("MOFr", g.MO(Fr), _PBXFR, "alpha beta a", c="a")
BFr = _add("BFr", g.Beta(Fr), _PBXFR, "alpha beta a b")
GEFr = _add("GEFr", g.GammaG(EFr), _PBXFR, "alpha beta a b", a_2="b")
TFr = _add("TFr", g.Transmuted(Fr), _PBXFR, "alpha beta a")

ME = _add("ME", b.ME, _BXIIME)
BXIIME = _add("BXIIME", g.OddBXII(ME), _BXIIME)
LLME = _add("LLME", BXIIME.fix(alpha=1), _BXIIME)
LME = _add("LME", g.Lehmann(ME), _BXIIME, b="alpha")
BIIIME = _add("BIIIME", g.OddBIII(ME), _BXIIME)
WME = _add("WME", g.OddWeibull(ME), _BXIIME, a="alpha", b="beta")
EME = _add("EME", g.Power(ME), _BXIIME, a="alpha")
GME = _add("GME", g.PowerTime(ME), _BXIIME, "beta lam", power="beta")
GEME = _add("GEME", g.Power(GME), _BXIIME, a="alpha")
BXIIGME = _add("BXIIGME", g.OddBXII(GME.rename(beta="gamma")), _EXTENSION)
BXIIEME = _add("BXIIEME", g.OddBXII(EME.rename(alpha="gamma")), _EXTENSION)
EBXIIME = _add("EBXIIME", g.Power(BXIIME), _EXTENSION)
UnitBXIIME = _add("UnitBXIIME", g.Unit(BXIIME), _EXTENSION)
DiscreteBXIIME = _add("DiscreteBXIIME", g.Discrete(BXIIME), _EXTENSION)

ITL = _add("ITL", b.ITL, _BITL)
GITL = _add("GITL", g.PowerTime(ITL), _BITL, "alpha beta", power="alpha")
EITL = _add("EITL", g.Power(ITL), _BITL, a="alpha")


def _add_bitl(name: str, base: Family) -> PairFamily:
    return _add(name, ShockMinimum(g.InvertedToppLeone(base, beta=1)), _BITL)


BITL = _add("BITL", ShockMinimum(ITL), _BITL)
BITLac = _add("BITLac", BlockBasu(BITL), _BITL)
BGITL = _add("BGITL", ShockMinimum(GITL), _BITL)
BEITL = _add("BEITL", ShockMaximum(ITL), _BITL)
BITLExponential = _add_bitl("BITLExponential", Exponential)
BITLWeibull = _add_bitl("BITLWeibull", g.PowerTime(Exponential).rename(power="alpha"))
BITLGumbel = _add_bitl("BITLGumbel", Gumbel)
BITLPareto = _add_bitl("BITLPareto", Pareto)
BITLLinearFailureRate = _add_bitl("BITLLinearFailureRate", LinearFailureRate)
BITLLomax = _add_bitl("BITLLomax", Lomax)
BITLKumaraswamy = _add_bitl("BITLKumaraswamy", Kumaraswamy)
BITLFrechet = _add_bitl("BITLFrechet", Fr.rename(beta="lam"))
BITLGeneralizedExponential = _add_bitl("BITLGeneralizedExponential", GeneralizedExponential)
MOBE = _add("MOBE", ShockMinimum(Exponential), "Marshall & Olkin's bivariate exponential")
MOBW = _add("MOBW", ShockMinimum(Weibull), "Marshall-Olkin bivariate Weibull")
BGE = _add("BGE", ShockMaximum(Exponential), "Kundu & Gupta (2009)")
BGB = _add("BGB", ShockMinimum(LogLogistic.rename(beta="scale")), _ASSUMED)
_BGIKUM_BASE = BXII.rename(alpha="gamma", beta="alpha", order=["alpha", "gamma"])
BGIKum = _add("BGIKum", ShockMaximum(_BGIKUM_BASE), _ASSUMED, alpha1="beta1", alpha2="beta2", alpha3="beta3")


def family(name: str | BaseFamily) -> Family | PairFamily:
    """Look a family up by name.

    Parameters
    ----------
    name : str or family
        Letter case, hyphens, underscores and spaces are ignored. Generators can be applied, as in
        ``"Cure(Weibull)"``. A family is returned as it is.

    Returns
    -------
    Family or PairFamily

    Raises
    ------
    ValueError
        If there is no such family. The message suggests near misses.
    """
    return look_up(name)


def families() -> "pd.DataFrame":
    """List the named families.

    Returns
    -------
    pandas.DataFrame
        A row for each, with ``name``, ``parameters``, ``support``, ``source``, ``kind`` (single, discrete
        or pair) and ``has_scale``.
    """
    return pd.DataFrame(
        {
            "name": name,
            "parameters": ", ".join(member.parameter_names),
            "support": "0, 1, 2, ..." if member.discrete else str(definition_of(member).support),
            "source": member.source,
            "kind": "pair" if isinstance(member, PairFamily) else "discrete" if member.discrete else "single",
            "has_scale": member.has_scale,
        }
        for name, member in CATALOGUE.items()
    )
