"""Counting the pixels that lack a band or a product, and saying why."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import TypeAlias

import numpy as np

from goesr.framework.engine.bad_bands import Choice
from goesr.framework.engine.chain import Plan, roles_used
from goesr.framework.engine.passes import Finished, Pass
from goesr.framework.engine.providers.bands import bad_pixels
from goesr.framework.scene.fields import DAY_LIMIT_DEG, NIGHT_LIMIT_DEG
from goesr.framework.scene.opened import Record
from goesr.framework.simd.arrays import Array

# Pixels by (earth,), (unmeasured,), (stray_light,), (bad, band), (stand_in, band, other), (fallback, message)
# or (lacking, product, why).
Counts: TypeAlias = Counter[tuple[str, ...]]

_EVERYWHERE = ("cloud_mask", "olr", "surface_solar_irradiance")
_OPTICS = ("cloud_optical_depth", "cloud_particle_size")
_IN_CLOUD = ("cloud_top_pressure", *_OPTICS)
_LEAST_CLOUDY_MASK = 2
_LARGE_SHARE = 0.1
_LARGE_SHARE_WITH_LIMB = 0.25  # every full disk has a sixth of its pixels beyond the oblique view
_LEAST_BAD_SHARE = 0.01  # fires, glint and the limb always cost a few pixels
_OBLIQUE_DEG = 65.0
_TWILIGHT = "it is twilight"
_OBLIQUE = f"the view zenith angle is beyond {_OBLIQUE_DEG:g}°"


def _causes(
    done: Pass, plan: Plan, others: Sequence[Choice], results: Finished, at: tuple[Array, ...]
) -> Iterator[tuple[str, Array]]:
    """What may cost the pixels `at` these lines and columns their products, the likeliest first."""
    context, notes = done.store.context, done.store.notes
    bad = {band: pixels[done.own][at] for band, pixels in bad_pixels(done.segment).items()}
    needed = {
        context.roles[role] for link in plan.links for role in link.plugin.needs if role in context.roles
    }
    for other, pixels in others:  # a band that had a stand-in cost nothing
        for band in {context.roles[role] for role in other.roles if other.roles[role] != context.roles[role]}:
            bad[band] = bad[band] & ~pixels[at]
    vital = sorted(needed & set(bad), key=lambda band: (band != context.roles.get(context.window_role), band))
    yield from ((f"band {band} is bad", bad[band]) for band in vital)
    if "cloud_mask" in context.scene.fields:
        yield "the supplied cloud_mask has no value", results.processed("cloud_mask")[at] < 0
    yield _OBLIQUE, results.processed("satellite_zenith_angle")[at] > _OBLIQUE_DEG
    if (stray := notes.get("stray_light")) is not None:
        yield "stray light spoils the 3.9 µm band", stray[done.own][at]
    yield from ((f"band {band} is bad", bad[band]) for band in sorted(set(bad) - needed))
    sun_deg = results.processed("solar_zenith_angle")[at]
    yield _TWILIGHT, (sun_deg >= DAY_LIMIT_DEG) & (sun_deg < NIGHT_LIMIT_DEG)
    usual = {context.scene.sensor.band_for(role) for role in roles_used(plan.links)}
    absent = ", ".join(sorted(band for band in usual if band and band not in context.scene.bands))
    yield (
        "the retrieval failed" + f" without {absent}" * bool(absent) + ", as its quality flag tells",
        np.True_,
    )  # type: ignore[misc]


def _lacking(done: Pass, plan: Plan, others: Sequence[Choice], results: Finished, earth: Array) -> Counts:
    counts: Counts = Counter()
    written, gaps = {field.name for field in plan.written}, {}
    cloudy = results.processed("cloud_mask") >= _LEAST_CLOUDY_MASK if "cloud_mask" in written else np.False_
    for name in (name for name in (*_EVERYWHERE, *_IN_CLOUD) if name in written):
        values = results.processed(name)
        gap = (np.isnan(values) if values.dtype.kind == "f" else values < 0) & (
            cloudy & earth if name in _IN_CLOUD else earth
        )
        if gap.any():
            gaps[name] = gap
    if not gaps:
        return counts
    at = np.divmod(np.flatnonzero(reduce(np.logical_or, gaps.values())), earth.shape[1])
    gaps = {name: gap[at] for name, gap in gaps.items()}
    for why, pixels in _causes(done, plan, others, results, at):
        for name, gap in gaps.items():
            if why == _TWILIGHT and name not in _OPTICS:
                continue
            explained = gap & pixels
            counts["lacking", name, why] = int(np.count_nonzero(explained))
            gap ^= explained
    return counts


def _unmeasured(done: Pass) -> Array | None:
    """The Earth's pixels without any infrared value: outside a ragged scan, or lost."""
    context, bad = done.store.context, bad_pixels(done.segment)
    thermal = [band for band in context.roles.values() if context.scene.sensor.bands[band].thermal]
    if not thermal or not set(thermal) <= set(bad):
        return None
    return reduce(np.logical_and, (bad[band][done.own] for band in thermal))


def count_pixels(done: Pass, plan: Plan, others: Sequence[Choice], results: Finished) -> Counts:
    measured, roles = results.processed("satellite_zenith_angle") < 90, done.store.context.roles
    counts: Counts = Counter({("fallback", message): n for message, n in done.partial_fallbacks.items()})
    counts["earth",] = int(np.count_nonzero(measured))
    if (unmeasured := _unmeasured(done)) is not None:
        counts["unmeasured",] = int(np.count_nonzero(unmeasured))
        measured &= ~unmeasured
    counts.update(_lacking(done, plan, others, results, measured))
    for band, pixels in bad_pixels(done.segment).items():
        counts["bad", band] = int(np.count_nonzero(pixels[done.own] & measured))
    if (stray := done.store.notes.get("stray_light")) is not None:
        counts["stray_light",] = spoilt = int(np.count_nonzero(stray[done.own] & measured))
        counts["bad", roles["ir039"]] -= spoilt
    for context, pixels in others:
        for pair in {(roles[role], band) for role, band in context.roles.items() if band != roles[role]}:
            counts["stand_in", *pair] += int(np.count_nonzero(pixels))
    return counts


def _under(counts: Counts, *start: str) -> dict[tuple[str, ...], int]:
    return {key[len(start) :]: n for key, n in sorted(counts.items()) if key[: len(start)] == start and n > 0}


def record_coverage(counts: Counts, record: Record) -> None:
    """Warn of the bad bands, and of each product that a large share of the Earth's pixels lacks."""
    earth = counts["earth",]

    def share(pixels: int) -> str:
        return f"{100 * pixels / earth:.0f} %" if pixels >= 0.01 * earth else "under 1 %"

    if not earth:
        record.fallback("no pixel sees the Earth, so there are no products")
        return
    if (unmeasured := counts["unmeasured",]) >= _LEAST_BAD_SHARE * earth:
        record.fallback(
            f"{share(unmeasured)} of the Earth's pixels have no good infrared value, and lack the products: "
            "they lie outside the scan, or were lost"
        )
    for (message,), pixels in _under(counts, "fallback").items():
        if pixels >= _LEAST_BAD_SHARE * earth and message not in record.fallbacks:
            record.fallback(f"at {share(pixels)} of the Earth's pixels, {message}")
    if spoilt := counts["stray_light",]:
        record.fallback(
            f"stray light reaches {share(spoilt)} of the Earth's pixels; 3.9 µm is left out there"
        )
    stand_ins = _under(counts, "stand_in")
    specks = [f"{other} for {band}" for (band, other), n in stand_ins.items() if n < _LEAST_BAD_SHARE * earth]
    if specks:
        record.fallback(
            f"bad values at under 1 % of the Earth's pixels take a substitute: {', '.join(specks)}"
        )
    for (band, other), pixels in stand_ins.items():
        if pixels >= _LEAST_BAD_SHARE * earth:
            record.fallback(
                f"band {band} is bad at {share(pixels)} of the Earth's pixels; {other} stands in for it there"
            )
    if stand_ins:
        described = [
            f"{other} for {band}" + " in part" * (n < earth) for (band, other), n in stand_ins.items()
        ]
        before = str(record.attributes["substituted_bands"])
        record.attributes["substituted_bands"] = ", ".join([before] * (before != "none") + described)
    by_share = defaultdict(list)
    for (band,), pixels in _under(counts, "bad").items():
        unserved = pixels - sum(_under(counts, "stand_in", band).values())
        if unserved >= _LEAST_BAD_SHARE * earth:
            by_share[share(unserved)].append(band)
    for part, bands in by_share.items():
        record.fallback(
            f"{part} of the Earth's pixels have no good value of {', '.join(bands)}, and do without"
        )
    for name in (*_EVERYWHERE, *_IN_CLOUD):
        causes = {why: pixels for (why,), pixels in _under(counts, "lacking", name).items()}
        total = sum(causes.values())
        if total - causes.get(_OBLIQUE, 0) >= _LARGE_SHARE * earth or total >= _LARGE_SHARE_WITH_LIMB * earth:
            main = [
                why
                for why in sorted(causes, key=causes.__getitem__, reverse=True)
                if causes[why] >= 0.1 * total
            ]
            lacks = {"cloud_mask": "cloud_mask and all that rests on it"}.get(name, name)
            which = "are cloudy but lack" if name in _IN_CLOUD else "lack"
            reasons = "; ".join(f"at {share(causes[why])} {why}" for why in main)
            record.fallback(f"{share(total)} of the Earth's pixels {which} {lacks}: {reasons}")
