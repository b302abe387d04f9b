from . import datasets as datasets, generators as generators, plots as plots, testing as testing
from ._errors import (
    DataError as DataError,
    NoMaximumError as NoMaximumError,
    StorageError as StorageError,
    TrustWarning as TrustWarning,
)
from .bayes.criteria.information import DIC as DIC
from .bayes.fit import Fit as Fit, fit as fit
from .bayes.importance.evidence import Evidence as Evidence
from .bayes.own.criteria import dic as dic, waic as waic
from .bayes.own.reading import from_pymc as from_pymc
from .bayes.own.result import PyMCFit as PyMCFit
from .bayes.predictive import prior_predictive as prior_predictive
from .bayes.priors.prior import Prior as Prior, between as between
from .bayes.summaries import summarize as summarize
from .classical.demonstration import sample_size as sample_size, weibayes as weibayes
from .classical.estimate import Estimate as Estimate, estimate as estimate
from .classical.hypothesis_tests.goodness_of_fit import GoodnessOfFit as GoodnessOfFit
from .classical.hypothesis_tests.goodness_of_pairs import PairGoodnessOfFit as PairGoodnessOfFit
from .classical.hypothesis_tests.likelihood_ratio import (
    LikelihoodRatio as LikelihoodRatio,
    likelihood_ratio as likelihood_ratio,
)
from .data.containers import Lifetimes as Lifetimes, Pairs as Pairs
from .data.descriptive import (
    aalen_johansen as aalen_johansen,
    describe as describe,
    kaplan_meier as kaplan_meier,
    total_time_on_test as total_time_on_test,
)
from .distributions.base import Family as Family
from .distributions.catalogue import (
    BBXII as BBXII,
    BEBXII as BEBXII,
    BEITL as BEITL,
    BGB as BGB,
    BGE as BGE,
    BGITL as BGITL,
    BIIIME as BIIIME,
    BITL as BITL,
    BXII as BXII,
    BXIIEME as BXIIEME,
    BXIIGME as BXIIGME,
    BXIIME as BXIIME,
    BXLL as BXLL,
    EBXIIME as EBXIIME,
    EITL as EITL,
    EME as EME,
    FBBXII as FBBXII,
    GEME as GEME,
    GITL as GITL,
    GME as GME,
    ITL as ITL,
    LLME as LLME,
    LME as LME,
    ME as ME,
    MOBE as MOBE,
    MOBW as MOBW,
    MOBXII as MOBXII,
    PBXLL as PBXLL,
    TLBXII as TLBXII,
    WME as WME,
    ZBBXII as ZBBXII,
    BFr as BFr,
    BGIKum as BGIKum,
    BirnbaumSaunders as BirnbaumSaunders,
    BITLac as BITLac,
    BITLExponential as BITLExponential,
    BITLFrechet as BITLFrechet,
    BITLGeneralizedExponential as BITLGeneralizedExponential,
    BITLGumbel as BITLGumbel,
    BITLKumaraswamy as BITLKumaraswamy,
    BITLLinearFailureRate as BITLLinearFailureRate,
    BITLLomax as BITLLomax,
    BITLPareto as BITLPareto,
    BITLWeibull as BITLWeibull,
    BXFr as BXFr,
    DiscreteBXIIME as DiscreteBXIIME,
    EFr as EFr,
    Exponential as Exponential,
    ExponentiatedWeibull as ExponentiatedWeibull,
    FKumBXII as FKumBXII,
    Fr as Fr,
    Gamma as Gamma,
    GEFr as GEFr,
    GeneralizedExponential as GeneralizedExponential,
    GeneralizedGamma as GeneralizedGamma,
    Gompertz as Gompertz,
    GompertzPH as GompertzPH,
    Gumbel as Gumbel,
    Kumaraswamy as Kumaraswamy,
    KumBXII as KumBXII,
    KumFr as KumFr,
    LinearFailureRate as LinearFailureRate,
    Logistic as Logistic,
    LogLogistic as LogLogistic,
    LogNormal as LogNormal,
    Lomax as Lomax,
    MOFr as MOFr,
    Normal as Normal,
    Pareto as Pareto,
    PBXFr as PBXFr,
    PrenticeGamma as PrenticeGamma,
    SmallestExtremeValue as SmallestExtremeValue,
    TFr as TFr,
    ToppLeone as ToppLeone,
    Uniform as Uniform,
    UnitBXIIME as UnitBXIIME,
    Weibull as Weibull,
    WFr as WFr,
    families as families,
    family as family,
)
from .distributions.custom import Generator as Generator, baseline as baseline, generator as generator
from .distributions.flexible import piecewise as piecewise
from .distributions.pairs import PairFamily as PairFamily
from .io.reader.read import read as read
from .laws.age_replacement import Replacement as Replacement
from .laws.paired import PairLaw as PairLaw
from .laws.single import Law as Law
from .laws.stress_and_extremes import extreme_table as extreme_table, stress_strength as stress_strength
from .model.knots import spline as spline
from .studies.comparison.compare import compare as compare
from .studies.comparison.paper_table import PaperTable as PaperTable, paper_table as paper_table
from .studies.comparison.result import Comparison as Comparison
from .studies.comparison.saving import load as load
from .studies.sensitivity.study import Sensitivity as Sensitivity, sensitivity as sensitivity
from .studies.sensitivity.tipping_point import TippingPoint as TippingPoint
from .studies.simulation.calibrate import Calibration as Calibration, calibrate as calibrate
from .studies.simulation.censoring import (
    Censoring as Censoring,
    hybrid as hybrid,
    progressive as progressive,
    type_two as type_two,
)
from .studies.simulation.simulate import Simulation as Simulation, simulate as simulate

__version__: str
