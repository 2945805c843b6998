"""Every option, declared once for the command line and for scenario files.

No default is declared here: an option that is not given is not passed on, so the Python function's
own default holds.
"""

from dataclasses import dataclass, replace

from odefit.studies.commands import forms
from odefit.studies.commands.forms import (
    Form,
    list_of,
    number,
    repeated,
    switch,
    table_of,
    text,
    whole,
)


@dataclass(frozen=True)
class Option:
    """``needs`` names options without any of which this one would do nothing."""

    name: str
    form: Form
    metavar: str
    help: str
    needs: tuple[str, ...] = ()
    required: bool = False


@dataclass(frozen=True)
class Group:
    title: str
    options: tuple[Option, ...]

    def option(self, name: str) -> Option:
        return self.only(name).options[0]

    def only(self, *names: str) -> "Group":
        return Group(self.title, tuple(o for o in self.options if o.name in names))

    def without(self, *names: str) -> "Group":
        return Group(self.title, tuple(o for o in self.options if o.name not in names))


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def group(title: str, *options: Option) -> Group:
    return Group(title, options)


# fmt: off
MODEL = group(
    "Model",
    Option("response", text, "X",
           "A name from `odefit responses`, such as holling2 (the default) or holling2+refuge, "
           "or a formula in N and P."),
    Option("responses", list_of(text), "X,Y", "Several responses, or all for the catalogue."),
    Option("growth", text, "X", "Prey growth: a name or a formula. Default: logistic."),
    Option("predator", text, "X",
           "The predator equation: a name or a formula. Default: conversion."),
    Option("inflow", text, "X", "Prey added: a number, a parameter, a formula in t or a column."),
    Option("harvest", text, "X", "Predators removed, in the same forms as --inflow."),
    Option("model", repeated(forms.text_or_table), "FILE",
           "Any system: a TOML file with [equations] or a [chain]. compare takes several."),
)

VALUES = group(
    "Values",
    Option("set", table_of(forms.numbers, "r=1"), "r=1",
           "Values of parameters and initial states (N0, P0)."),
    Option("from", forms.anything, "FIT.json",
           "A saved fit's model and values. Of a ranking, the best fit or that of --response."),
    Option("experiment", text, "NAME", "Which experiment of that fit.", needs=("from",)),
)

PARAMETERS = group(
    "Parameters",
    Option("fix", table_of(number, "h=0"), "h=0", "Hold parameters at these values."),
    Option("start", table_of(forms.numbers, "a=0.1"), "a=0.1",
           "Starting values. The search needs none."),
    Option("bound", table_of(forms.bounds, "K=10:1e4"), "K=10:1e4",
           "Bounds, of which either may be left out."),
    Option("params", forms.text_or_table, "FILE",
           "A TOML file whose [parameters] have lmfit's value, min, max, vary and expr (a tie)."),
)

FILE = group(
    "Reading the file",
    Option("sheet", text, "NAME", "The sheet of a workbook."),
    Option("encoding", text, "NAME", "The encoding of a text file, such as cp1250."),
    Option("decimal", text, "MARK", "The decimal mark: . or ,"),
    Option("date_order", text, "ORDER", "dmy, mdy or ymd."),
    Option("where", forms.conditions, "COLUMN=VALUE", "Keep only these rows."),
)

COLUMNS = group(
    "Columns (only where the header leaves a doubt)",
    Option("time_column", text, "NAME", "The time of a sample, or the length of a trial."),
    Option("prey_column", text, "NAME", "The prey. In a series, A+B adds species up."),
    Option("predator_column", text, "NAME", "The predators, or none if they were never counted."),
)

SERIES_COLUMNS = group(
    COLUMNS.title,
    Option("column", table_of(text, "N=Hare"), "STATE=NAME", "The column of any state."),
    Option("species_column", text, "NAME", "The species, in a long table."),
    Option("value_column", text, "NAME", "The abundances, in a long table."),
    Option("experiment_column", text, "NAME", "What tells experiments apart."),
    Option("se_column", table_of(text, "N=se"), "STATE=NAME", "Standard errors."),
    Option("weight_column", table_of(text, "N=weight"), "STATE=NAME", "Weights, 1/se²."),
    Option("time_unit", text, "UNIT", "The unit of time for rates, such as days or years."),
)

TRIAL_COLUMNS = group(
    COLUMNS.title,
    Option("eaten_column", text, "NAME", "The number eaten in a trial."),
    Option("rate_column", text, "NAME", "The intake of one predator in unit time."),
    Option("se_column", text, "NAME", "Standard errors of the rates."),
    Option("duration", number, "T", "One length for all trials."),
    Option("start_column", text, "NAME", "The first concentration of a clearance experiment."),
    Option("end_column", text, "NAME", "Its last concentration."),
    Option("volume", number, "V", "Its volume for each animal."),
    Option("volume_column", text, "NAME", "The same, trial by trial."),
)

DESIGN = group(
    "Objective and design",
    Option("objective", text, "NAME",
           "How a mismatch counts. For a series: sd (the default), plain, relative, log, poisson "
           "or negative-binomial. For trials the default follows from the data, and "
           "beta-binomial, negative-binomial, relative, log and weighted are the others."),
    Option("initial", text, "fit|first",
           "Estimate the initial state (the default), or pin it to the first observation."),
    Option("noise", text, "KIND", "observation (the default), process or both."),
    Option("error_scale", text, "shared|separate",
           "One error scale (the default), or one for each population."),
    Option("detection_limit", forms.number_or_table, "X",
           "Under log, zeros mean below this: one number, or N=1,P=0.5."),
    Option("observe", table_of(text, "cpue=q*N"), "COLUMN=FORMULA",
           "A column that is a formula of the states, such as cpue=q*N."),
    Option("forcing", table_of(text, "T=temperature", bare=str), "NAME=COLUMN",
           "A parameter that follows a column."),
    Option("event", repeated(text), "EVENT", "A change at known times, such as 'P+=5@3,6'."),
    Option("separate", list_of(text), "a,b", "Parameters of which each experiment has its own."),
)

SEARCH = group(
    "Search",
    Option("starts", whole, "N", "How many starts. By default, more until enough agree."),
    Option("method", text, "NAME", "An lmfit method to finish with, such as nelder."),
    Option("allow_aliasing", switch, "", "Accept fits that thread cycles between the samples."),
)

TIMES = group(
    "Range",
    Option("until", number, "T",
           "The last time of a simulation (default: 100, or the end of the fit's data), or of a "
           "fit's forecast."),
    Option("points", whole, "N", "How many evenly spaced times, or values of a varied parameter."),
    Option("tolerance", number, "X", "The relative error allowed in one step."),
    Option("vary", table_of(forms.pair, "K=1:5"), "K=1:5",
           "A parameter and its range. With two, the regimes are mapped.", required=True),
)

UNCERTAINTY = group(
    "Uncertainty",
    Option("intervals", text, "METHOD",
           "wald, profile, bootstrap or mcmc. Default: profile for one fit, wald for rankings "
           "and with --by."),
    Option("draws", whole, "N",
           "How many bootstrap refits, effective posterior draws or simulated data sets."),
    Option("resample", text, "KIND", "What a bootstrap draws: parametric (default) or residuals."),
    Option("prior", table_of(text, "r=lognormal(0,1)"), "NAME=LAW",
           "A prior for mcmc, such as 'r=lognormal(0,1)'."),
    Option("slices", table_of(forms.optional_pair, "v=0:100", bare=lambda name: None), "K,v=0:100",
           "The objective along these parameters, or all, with the others held."),
    Option("bands", switch, "", "95% bands round the (best) fit's curves."),
    Option("recovery", switch, "", "Can the models be told apart? Simulate each and refit all."),
)

FORECAST = group(
    UNCERTAINTY.title,
    TIMES.option("until"),
    replace(TIMES.option("points"), needs=("until", "slices")),
)

TRIALS = group(
    DESIGN.title,
    Option("replaced", forms.either, "",
           "Whether eaten prey were replaced. Default: not, unless a bundled dataset says so."),
    Option("others_interfere", switch, "", "Put P - 1 for P where b multiplies it."),
)

MONITORING = group(
    "Recovering the intake",
    Option("mortality", list_of(number), "X",
           "The predators' mortality, for each unit of the data's time (see --time-unit). A list "
           "gives a sweep.", required=True),
    Option("conversion", list_of(number), "X",
           "The predators made from one prey. A list gives a sweep.", required=True),
    Option("max_step", number, "X", "Leave out steps longer than X median steps. Default: 1.5."),
    Option("impute", forms.either, "",
           "Fill a missing sample from the same month of other years (the default), or not."),
    Option("null_draws", whole, "N", "Series simulated without interference; 0 for none."),
    Option("counting_error", number, "CV",
           "The error of a count of predators in those. Default: the most that the data allow."),
)

POND = group(
    "The pond",
    Option("food", list_of(whole), "N,N", "Numbers of food items, each run with each of --fish."),
    Option("fish", list_of(whole), "N,N", "Numbers of fish. Default: 50."),
    Option("replicates", whole, "N", "Runs at each point of that grid. Default: 1."),
    Option("steps", whole, "N", "The length of a run. Default: 25000."),
    Option("size", whole, "N", "The side of the torus, in cells. Default: 500."),
    Option("patches", whole, "N", "Gaussian patches of food. Default: 0, for uniform food."),
    Option("spread", number, "X", "Their standard deviation in cells. Default: 25.", ("patches",)),
    Option("renew", switch, "", "Replace each item that is eaten."),
    Option("item_mass", number, "X", "The mean mass of an item. Default: 1.", ("mass",)),
    Option("mass_cv", number, "X", "Its standard deviation, as a share of that. Default: 0.2."),
)

FISH = group(
    "The fish",
    Option("movement", text, "RULE", "random, directed (the default) or combined."),
    Option("radius", number, "X", "Head for the largest item within this many cells. Default: 0."),
    Option("satiation", text, "KIND", "none (the default), linear or threshold."),
    Option("max_ration", number, "X", "The limit of a ration. Default: 100 items, with satiation."),
    Option("threshold", number, "X", "The share of it at which satiation begins. Default: 0.5.",
           needs=("satiation",)),
    Option("mass", switch, "", "Measure rations in mass, not in items."),
)

PLANE = group(
    "The plane",
    Option("ranges", table_of(forms.pair, "N=0:5"), "N=0:5", "The range of a state."),
    Option("scale", text, "linear|log", "The axes. By default whichever shows more."),
    Option("trajectories", list_of(forms.point), "N:P", "Points to start trajectories from."),
    Option("energy_balance", switch, "", "Shade where predators grow by more than they eat."),
)

GROUPS = group(
    "Many series",
    Option("by", text, "COLUMN", "One analysis for each group of rows."),
    Option("scheduler", text, "ADDRESS", "Run the groups on a Dask cluster.", needs=("by",)),
)

WORK = group(
    "Running",
    Option("seed", whole, "N", "The seed of everything random. Default: 0."),
    Option("jobs", whole, "N", "Threads. Default: every core. The answer does not depend on it."),
)

OUTPUT = group(
    "Output",
    Option("out", forms.folder, "DIR", "Write the JSON, tables, figures and report.html here."),
    Option("figure_formats", list_of(text), "png,svg,pdf", "Default: png.", needs=("out",)),
    Option("animation", switch, "", "Also write an animation, as a GIF.", needs=("out",)),
)
# fmt: on
