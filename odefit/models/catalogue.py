"""The built-in responses, growth laws and predator equations: one declaration each."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from odefit.models.declaration import Declaration

# A parameter means the same in every model.
MEANINGS = {
    "a": "attack rate",
    "h": "handling time",
    "b": "interference",
    "m": "interference exponent",
    "theta": "exponent of prey density",
    "w": "weight of the linear term",
    "Ni": "prey density at which defence sets in",
    "z": "share of intake that depends on prey",
    "c": "greatest mortality of prey",
    "tau": "length of a feeding bout",
    "Pc": "predator density at which interference sets in",
    "v": "prey in the refuge",
    "r": "prey growth rate",
    "K": "carrying capacity",
    "p": "shape of density dependence",
    "A": "Allee threshold",
    "e": "conversion efficiency",
    "mu": "predator mortality",
    "d": "predator self-limitation",
    "s": "predator growth rate",
    "k": "predators that one prey supports",
}

PIANA = "Piana, Gomes & Agostinho 2006"
TYUTYUNOV = "Tyutyunov & Titova 2021"
ROTIFERS = "Tyutyunov, Titova, Surkov & Bakaeva 2010"
NURIEVA = "Nurieva et al. 2025"
SHEREMETYEV = "Sheremetyev, Mikhailov, Bobyrev & Kriksunov 2024"


@dataclass(frozen=True)
class Entry:
    """A named formula. ``source`` is a paper that gives it, not always its inventor's."""

    name: str
    formula: str
    source: str = ""
    aliases: tuple[str, ...] = ()
    # The greatest intake, and the prey density at half of it, where neither depends on P.
    greatest: str | None = None
    half: str | None = None
    # The simpler model that is left when a parameter runs off: {"h→0": "linear"}.
    limits: Mapping[str, str] = field(default_factory=dict)
    declared: Mapping[str, Declaration] = field(default_factory=dict)
    # The same function arranged for computing, where the plain formula has no limit at an edge.
    computed: str | None = None
    # The entry that draws the same curves with other parameters.
    twin: str | None = None


def _by_name(*entries: Entry) -> dict[str, Entry]:
    return {entry.name: entry for entry in entries}


# fmt: off
RESPONSES = _by_name(
    Entry("linear", "a*N", PIANA, ("lotka-volterra",)),
    Entry("holling1", "min(a*N, 1/h)", TYUTYUNOV,
          greatest="1/h", half="1/(2*a*h)", limits={"h→0": "linear"}),
    Entry("holling2", "a*N/(1 + a*h*N)", PIANA, ("disc-equation", "monod"),
          greatest="1/h", half="1/(a*h)", limits={"h→0": "linear"}),
    Entry("holling3", "a*N^2/(1 + a*h*N^2)", PIANA, ("sigmoid1",),
          greatest="1/h", half="sqrt(1/(a*h))"),
    Entry("theta-sigmoid", "a*N^theta/(1 + a*h*N^theta)", NURIEVA, ("real",),
          greatest="1/h", half="(a*h)^(-1/theta)", limits={"h→0": "power"}),
    Entry("turchin", "a*N^2/(1 + w*N + a*h*N^2)", NURIEVA, ("sigmoid2",),
          greatest="1/h", half="(w + sqrt(w^2 + 4*a*h))/(2*a*h)",
          limits={"w→0": "holling3"}),
    Entry("holling4", "a*N/(1 + a*h*N + (N/Ni)^2)", SHEREMETYEV, ("group-defence",),
          greatest="a/(a*h + 2/Ni)", limits={"Ni→∞": "holling2"}),
    Entry("ivlev", "(1 - exp(-a*h*N))/h", TYUTYUNOV, ("ivlev-gause",),
          greatest="1/h", half="log(2)/(a*h)", limits={"h→0": "linear"}),
    Entry("ivlev-offset", "(1 - z*exp(-a*h*N))/h", SHEREMETYEV, ("ivlev2",),
          greatest="1/h", declared={"z": Declaration(max=1)},
          computed="z*(1 - exp(-a*h*N))/h + (1 - z)/max(h, 1e-150)"),
    Entry("power", "a*N^theta", SHEREMETYEV),
    Entry("hassell", "a*N/(1 + b*P)", NURIEVA, ("mechanistic-interference", "ecopath"),
          limits={"b→0": "linear", "b→∞": "linear-ratio"}),
    Entry("hassell-varley", "a*N/P^m", TYUTYUNOV, ("hv",), limits={"m→0": "linear"}),
    Entry("hassell-varley-holling", "a*N/(P^m + a*h*N)", TYUTYUNOV, ("hvh", "arditi-akcakaya"),
          greatest="1/h", limits={"m→0": "holling2", "h→0": "hassell-varley"}),
    Entry("beddington-deangelis", "a*N/(1 + a*h*N + b*P)", TYUTYUNOV, ("bda",),
          greatest="1/h",
          limits={"b→0": "holling2", "b→∞": "arditi-ginzburg", "h→0": "hassell"}),
    Entry("crowley-martin", "a*N/((1 + a*h*N)*(1 + b*P))", TYUTYUNOV,
          ("bcm", "bazykin-crowley-martin"), limits={"b→0": "holling2", "h→0": "hassell"}),
    Entry("linear-ratio", "a*N/P", NURIEVA, ("linear-interference",)),
    Entry("arditi-ginzburg", "a*N/(P + a*h*N)", TYUTYUNOV, ("agc", "contois", "rd"),
          greatest="1/h", limits={"h→0": "linear-ratio"}),
    Entry("donor-control", "min(a*N/P, 1/h)", TYUTYUNOV, ("hockey-stick",),
          greatest="1/h", limits={"h→0": "linear-ratio"}),
    Entry("ivlev-ratio", "(1 - exp(-a*h*N/P))/h", TYUTYUNOV, ("ird",),
          greatest="1/h", limits={"h→0": "linear-ratio"}),
    Entry("tran-depletion", "(c*N/P)*(1 - exp(-a*P/c))", TYUTYUNOV,
          limits={"c→∞": "linear", "a→∞": "linear-ratio"}),
    Entry("tran-sharing", "(c*N/P)*(1 - (1 - a*tau/c)^(P/tau))", ROTIFERS,
          limits={"c→∞": "linear"}, declared={"tau": Declaration(1, vary=False)},
          twin="tran-depletion"),
    Entry("grd1", "a*N/(P/Pc + exp(-P/Pc) + a*h*N)", ROTIFERS, ("tyutyunov1",),
          greatest="1/h", limits={"Pc→∞": "holling2", "Pc→0": "arditi-ginzburg"}),
    Entry("grd2", "a*N/(P/Pc + 1/(1 + P/Pc) + a*h*N)", ROTIFERS, ("tyutyunov2",),
          greatest="1/h", limits={"Pc→∞": "holling2", "Pc→0": "arditi-ginzburg"}),
    Entry("smooth-hockey-stick", "min(c*N/P, (1 - exp(-a*h*N))/h)", f"after {SHEREMETYEV}",
          greatest="1/h", limits={"c→∞": "ivlev"}),
)

GROWTH_LAWS = _by_name(
    Entry("exponential", "r*N"),
    Entry("logistic", "r*N*(1 - N/K)", limits={"K→∞": "exponential growth"}),
    Entry("fox", "-r*N*log(N/K)", aliases=("gompertz",)),
    Entry("pella-tomlinson", "(r/p)*N*(1 - (N/K)^p)",
          limits={"K→∞": "exponential growth", "p→0": "fox growth"},
          computed="(r/p)*N*(1 - exp(p*log(N/K)))"),
    Entry("encounter", "(r/p)*N^2*(1 - (N/K)^p)", computed="(r/p)*N^2*(1 - exp(p*log(N/K)))"),
    Entry("allee", "r*N*(N/A - 1)*(1 - N/K)"),
)

PREDATOR_EQUATIONS = _by_name(
    Entry("conversion", "e*g*P - mu*P"),
    Entry("bazykin", "e*g*P - mu*P - d*P^2", limits={"d→0": "the conversion equation"}),
    Entry("leslie-gower", "s*P*(1 - P/(k*N))"),
)
# fmt: on

DEFAULT_RESPONSE = "holling2"
DEFAULT_RESPONSES = (
    "linear",
    "holling2",
    "holling3",
    "beddington-deangelis",
    "crowley-martin",
    "arditi-ginzburg",
)
ALL_RESPONSES = tuple(name for name, entry in RESPONSES.items() if entry.twin is None)
