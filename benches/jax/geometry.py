"""Cameras and hands, for the `ba` and `ht` evals."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array


def rotate(turn: Array, vectors: Array) -> Array:
    angle = jnp.sqrt(turn @ turn)
    once = jnp.cross(turn, vectors)
    return vectors + jnp.sin(angle) / angle * once + (1 - jnp.cos(angle)) / angle**2 * jnp.cross(turn, once)


def reprojection_error(unknowns: Array, feature: Array) -> Array:
    """The unknowns are a camera's 11, a point's 3, and the weight."""
    seen = rotate(unknowns[:3], unknowns[11:14] - unknowns[3:6])
    flat = seen[:2] / seen[2]
    square = flat @ flat
    scale = unknowns[6] * (1 + square * (unknowns[9] + square * unknowns[10]))
    return unknowns[14] * (scale * flat + unknowns[7:9] - feature)


def bundle_jacobian(cameras: Array, points: Array, weights: Array, features: Array) -> dict[str, Array]:
    """In compressed sparse rows."""
    n, m, p = len(cameras), len(points), len(weights)
    index = jnp.arange(p)
    unknowns = jnp.column_stack([cameras[index % n], points[index % m], weights])
    blocks = jax.vmap(jax.jacrev(reprojection_error))(unknowns, features)
    slopes = jax.vmap(jax.grad(lambda weight: 1 - weight**2))(weights)

    camera_columns = 11 * (index % n)[:, None] + jnp.arange(11)
    point_columns = 11 * n + 3 * (index % m)[:, None] + jnp.arange(3)
    weight_columns = 11 * n + 3 * m + index
    columns = jnp.column_stack([camera_columns, point_columns, weight_columns] * 2)
    return {
        "rows": jnp.append(15 * jnp.arange(2 * p), 30 * p + jnp.arange(p + 1)),
        "cols": jnp.append(columns, weight_columns),
        "vals": jnp.append(blocks, slopes),
    }


class Hand(NamedTuple):
    base_relatives: Array
    inverse_base_absolutes: Array
    base_positions: Array
    weights: Array


def about(axis: int, angles: Array) -> Array:
    """A 4 by 4 rotation about this axis for each angle."""
    generator = np.zeros((4, 4))
    generator[(axis + 2) % 3, (axis + 1) % 3] = 1.0
    generator -= generator.T
    angles = angles[:, None, None]
    return jnp.eye(4) + jnp.sin(angles) * generator + (1 - jnp.cos(angles)) * (generator @ generator)


def skin(hand: Hand, parents: list[int], is_mirrored: bool, theta: Array) -> Array:
    fingers = theta[6:].reshape(5, 4)
    knuckles = 2 + 4 * np.arange(5)
    bends = jnp.zeros(len(parents)).at[knuckles[:, None] + np.arange(3)].set(fingers[:, [0, 2, 3]])
    spreads = jnp.zeros(len(parents)).at[knuckles].set(fingers[:, 1])
    poses = list(hand.base_relatives @ about(2, spreads) @ about(0, bends))
    for bone, parent in enumerate(parents):
        if parent >= 0:
            poses[bone] = poses[parent] @ poses[bone]
    transforms = (jnp.stack(poses) @ hand.inverse_base_absolutes)[:, :3]
    vertices = jnp.einsum("bij,vb,vj->vi", transforms, hand.weights, hand.base_positions)
    return rotate(theta[:3], vertices * np.array([-1.0 if is_mirrored else 1.0, 1.0, 1.0])) + theta[3:6]
