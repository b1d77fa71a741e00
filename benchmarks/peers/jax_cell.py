"""The cell for the peers built on JAX, in two forms. Each peer takes the one that it runs faster.

Importing this turns on float64.
"""

from typing import Any

import jax
import jax.numpy as jnp

from peers import work

jax.config.update("jax_enable_x64", True)

_TABLE = jnp.array(work.table())


class Formulas:
    @staticmethod
    def step(x: Any, current: Any) -> Any:
        return jnp.stack(work.step(x, current, jnp.exp))

    @staticmethod
    def voltage(x: Any, current: Any) -> Any:
        return work.voltage(x, current, jnp.exp)


class Tables:
    @staticmethod
    def step(x: Any, current: Any) -> Any:
        _, _, r1, share1, r2, share2 = _look_up(x[0])
        u1, u2 = x[1] + share1 * (r1 * current - x[1]), x[2] + share2 * (r2 * current - x[2])
        return jnp.stack([x[0] - work.SOC_PER_AMP * current, u1, u2])

    @staticmethod
    def voltage(x: Any, current: Any) -> Any:
        ocv, r0, *_ = _look_up(x[0])
        return ocv - r0 * current - x[1] - x[2]


def _look_up(soc: Any) -> Any:
    scaled = soc * work.INTERVALS
    number = jnp.clip(scaled.astype(jnp.int32), 0, work.INTERVALS - 1)
    row = _TABLE.at[number].get(mode="promise_in_bounds")
    return row[:6] + (scaled - number) * row[6:]


class Fitted:
    """`panasonic_18650pf`: four RC pairs, of which two saturate, hysteresis and diffusion."""

    def __init__(self, recorded: Any) -> None:
        table = recorded["table"]
        self._table = jnp.array(table.reshape(-1, work.INTERVALS + 1, table.shape[1]))
        self._given = recorded

    def _row(self, x: Any, temperature: Any) -> Any:
        scaled, degrees = (x[0] - x[6]) * work.INTERVALS, temperature - self._given["coldest"]
        row, sheet = scaled.astype(jnp.int32), degrees.astype(jnp.int32)
        corners = jax.lax.dynamic_slice(self._table, (sheet, row, jnp.int32(0)), (2, 2, 13))
        low, high = corners[0] + (degrees - sheet) * (corners[1] - corners[0])
        return low + (scaled - row) * (high - low)

    def step(self, x: Any, current: Any, temperature: Any, soh: Any = 1, scale: Any = 1) -> Any:
        given, row = self._given, self._row(x, temperature)
        counted, tafel = current * given["soc_per_amp"] / soh, given["tafel"][:2]
        drops = row[4:12:2] * current * scale
        drops = drops.at[:2].set(tafel * jnp.arcsinh(drops[:2] / tafel))
        turn = 1.0 - jnp.exp(-given["hysteresis_rate"] * jnp.abs(counted))
        hysteresis = x[5] + turn * (jnp.where(current < 0.0, 1.0, -1.0) - x[5])
        depletion = x[6] + given["diffusing"] * (row[12] * counted - x[6])
        pairs = x[1:5] + row[5:12:2] * (drops - x[1:5])
        return jnp.hstack([x[0] - counted, pairs, hysteresis, depletion])

    def voltage(self, x: Any, current: Any, temperature: Any, scale: Any = 1) -> Any:
        ocv, r0, r0_charge, gap = self._row(x, temperature)[:4]
        drop = jnp.where(current < 0.0, r0_charge, r0) * current * scale
        return ocv - drop - x[1:5].sum() + gap * x[5]
