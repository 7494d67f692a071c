"""The filter's last state as a record of the file's schema, and back."""

from __future__ import annotations

from optsmooth.seasonal.fitted.outlook import Outlook, Restraint
from optsmooth.statespace.histories import Histories
from optsmooth.statespace.tracking import Beam
from optsmooth.storage.fields import Plain


def outlook_record(outlook: Outlook) -> Plain:
    """The record of an outlook."""
    return {
        "step": outlook.step,
        "design": outlook.design,
        "transition": outlook.transition,
        "state": outlook.state,
        "covariance": outlook.covariance,
        "disturbance": outlook.disturbance,
        "steady_variance": outlook.steady_variance,
        "ordinary": outlook.ordinary,
        "volatility": outlook.volatility,
        "restraint": outlook.restraint and _restraint_record(outlook.restraint),
        "beam": outlook.beam and _beam_record(outlook.beam),
    }


def outlook_from(record: Plain) -> Outlook:
    """The outlook in a record, or ValueError if its arrays do not fit together."""
    outlook = Outlook(
        step=record["step"],
        design=record["design"],
        transition=record["transition"],
        state=record["state"],
        covariance=record["covariance"],
        disturbance=record["disturbance"],
        steady_variance=record["steady_variance"],
        ordinary=record["ordinary"],
        volatility=record["volatility"],
        restraint=record["restraint"] and _restraint_from(record["restraint"]),
        beam=record["beam"] and _beam_from(record["beam"]),
    )
    # The filter is compiled, and would read past the end of a short array.
    size = outlook.design.size
    vectors = outlook.state, outlook.disturbance, outlook.ordinary
    if (
        any(each is not None and each.size != size for each in vectors)
        or {outlook.transition.shape, outlook.covariance.shape} != {(size, size)}
        or (outlook.beam is not None and not outlook.beam.is_sound(size))
    ):
        raise ValueError("the parts of its outlook differ in size")
    return outlook


def _restraint_record(restraint: Restraint) -> Plain:
    return {
        "memory": restraint.memory,
        "gap": restraint.gap,
        "widest_gap": restraint.widest_gap,
        "reversion": restraint.reversion,
        "spread": restraint.spread,
        "span": restraint.span,
    }


def _restraint_from(record: Plain) -> Restraint:
    return Restraint(
        memory=record["memory"],
        gap=record["gap"],
        widest_gap=record["widest_gap"],
        reversion=record["reversion"],
        spread=record["spread"],
        span=record["span"],
    )


def _beam_record(beam: Beam) -> Plain:
    histories = beam.histories
    return {
        "steps": beam.steps,
        "volatility": beam.volatility,
        "costs": histories.costs,
        "states": histories.states,
        "covariances": histories.covariances,
        "effects": histories.effects,
        "averages": histories.averages,
        "kinds": histories.kinds,
        "sizes": histories.sizes,
        "t": histories.t,
    }


def _beam_from(record: Plain) -> Beam:
    histories = Histories(
        costs=record["costs"],
        states=record["states"],
        covariances=record["covariances"],
        effects=record["effects"],
        averages=record["averages"],
        kinds=record["kinds"],
        sizes=record["sizes"],
        t=record["t"],
    )
    return Beam(histories, record["steps"], record["volatility"])
