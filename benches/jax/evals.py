"""GradBench's nine array evals in JAX, each on whole arrays wherever its algorithm allows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import logsumexp

import geometry

Request = dict[str, Any]


class Task(NamedTuple):
    derivative: Callable[..., Any]
    arguments: tuple[Any, ...]
    # Puts the result in GradBench's form, and is not timed.
    present: Callable[[Any], Any] = lambda result: result


def reals(request: Request, *names: str) -> tuple[Array, ...]:
    return tuple(jnp.asarray(np.array(request[name], dtype=float)) for name in names)


def llsq(request: Request) -> Task:
    def error(x: Array) -> Array:
        t = jnp.linspace(-1.0, 1.0, request["n"])

        def add_term(state: tuple[Array, Array], coefficient: Array) -> tuple[tuple[Array, Array], None]:
            residual, power = state
            return (residual - coefficient * power, power * t), None

        (residual, _), _ = jax.lax.scan(add_term, (jnp.sign(t), jnp.ones_like(t)), x)
        return 0.5 * jnp.sum(residual**2)

    return Task(jax.grad(error), reals(request, "x"))


def lse(request: Request) -> Task:
    def shifted(x: Array) -> Array:
        largest = jnp.max(x)
        return largest + jnp.log(jnp.sum(jnp.exp(x - largest)))

    return Task(jax.grad(shifted), reals(request, "x"))


def ode(request: Request) -> Task:
    h = 2.0 / request["s"]

    def last(x: Array) -> Array:
        def slope(y: Array) -> Array:
            return x * jnp.concatenate([jnp.ones(1), y[:-1]])

        def step(y: Array, _: None) -> tuple[Array, None]:
            k1 = slope(y)
            k2 = slope(y + h / 2 * k1)
            k3 = slope(y + h / 2 * k2)
            k4 = slope(y + h * k3)
            return y + h / 6 * (k1 + 2 * (k2 + k3) + k4), None

        return jax.lax.scan(step, jnp.zeros_like(x), length=request["s"])[0][-1]

    return Task(jax.grad(last), reals(request, "x"))


def det(request: Request) -> Task:
    """Expands all the minors of one size at once. A minor is given as its own matrix."""
    size = request["ell"]

    def expand(minors: Array) -> Array:
        width = minors.shape[-1]
        if width == 1:
            return minors[..., 0, 0]
        smaller = jnp.stack([jnp.delete(minors[..., 1:, :], j, axis=-1) for j in range(width)], axis=-3)
        cofactors = expand(smaller.reshape(-1, width - 1, width - 1)).reshape(-1, width)
        return jnp.sum((-1.0) ** np.arange(width) * minors[..., 0, :] * cofactors, axis=-1)

    return Task(jax.grad(lambda a: expand(a.reshape(1, size, size))[0]), reals(request, "A"))


def kmeans(request: Request) -> Task:
    def step(points: Array, centroids: Array) -> Array:
        def cost(centroids: Array) -> Array:
            squares = jnp.sum(points**2, axis=1)[:, None] + jnp.sum(centroids**2, axis=1)
            return jnp.sum(jnp.min(squares - 2 * points @ centroids.T, axis=1))

        gradient, diagonal = jax.jvp(jax.grad(cost), (centroids,), (jnp.ones_like(centroids),))
        return jnp.divide(gradient, diagonal)

    return Task(step, reals(request, "points", "centroids"))


def gmm(request: Request) -> Task:
    d, names = request["d"], ("alpha", "mu", "q", "l")
    columns, rows = np.triu_indices(d, 1)

    def log_posterior(mixture: dict[str, Array], x: Array) -> Array:
        """Less its constant terms."""
        alpha, mu, q, below = (mixture[name] for name in names)
        factors = jax.vmap(jnp.diag)(jnp.exp(q)).at[:, rows, columns].set(below)
        images = jnp.einsum("kij,knj->kni", factors, x - mu[:, None, :])
        terms = (alpha + jnp.sum(q, axis=1))[:, None] - 0.5 * jnp.sum(images**2, axis=2)
        likelihood = jnp.sum(logsumexp(terms, axis=0)) - len(x) * logsumexp(alpha)
        gamma: float = request["gamma"]
        m: int = request["m"]
        return likelihood - gamma**2 / 2 * jnp.sum(factors**2) + m * jnp.sum(q)

    mixture = dict(zip(names, reals(request, *names), strict=True))
    return Task(jax.grad(log_posterior), (mixture, *reals(request, "x")))


def ba(request: Request) -> Task:
    camera, point, weight, feature = reals(request, "cam", "x", "w", "feat")
    n, m, p = request["n"], request["m"], request["p"]
    scene = jnp.tile(camera, (n, 1)), jnp.tile(point, (m, 1)), jnp.tile(weight, p), jnp.tile(feature, (p, 1))

    def excerpts(matrix: dict[str, Array]) -> dict[str, Array]:
        return {name: jnp.append(array[:30], array[-1]) for name, array in matrix.items()}

    return Task(geometry.bundle_jacobian, scene, excerpts)


def ht(request: Request) -> Task:
    data = request["data"]
    model = data["model"]
    hand = geometry.Hand(*reals(model, *geometry.Hand._fields))
    corners = jnp.asarray(np.array(model["triangles"])[data["correspondences"]])

    def errors(unknowns: Array, us: Array, points: Array, hand: geometry.Hand, corners: Array) -> Array:
        vertices = geometry.skin(hand, model["parents"], model["is_mirrored"], unknowns[2:])
        u, v = (us + unknowns[:2]).T
        places = jnp.einsum("cn,nci->ni", jnp.stack([u, v, 1 - u - v]), vertices[corners])
        return jnp.ravel(points - places)

    theta, us = reals(request, "theta", "us")
    return Task(
        jax.jacfwd(errors), (jnp.append(jnp.zeros(2), theta), us, *reals(data, "points"), hand, corners)
    )


def lstm(request: Request) -> Task:
    def loss(main: Array, extra: Array, state: Array, sequence: Array) -> Array:
        width = sequence.shape[1]

        def layer(signal: Array, parts: tuple[Array, Array]) -> tuple[Array, Array]:
            (weights, biases), (hidden, cell) = parts
            gates = jnp.stack([signal, hidden, signal, hidden]) * weights + biases
            forget, admit, emit = jax.nn.sigmoid(gates[:3])
            cell = cell * forget + admit * jnp.tanh(gates[3])
            hidden = emit * jnp.tanh(cell)
            return hidden, jnp.stack([hidden, cell])

        def step(state: Array, signal: Array) -> tuple[Array, Array]:
            signal, state = jax.lax.scan(layer, signal, (main.reshape(-1, 2, 4, width), state), unroll=True)
            return state, signal

        _, outputs = jax.lax.scan(step, state.reshape(-1, 2, width), sequence[:-1] * extra[0])
        predictions = outputs * extra[1] + extra[2]
        normalisers = jnp.log(2 + jnp.sum(jnp.exp(predictions), axis=1, keepdims=True))
        return jnp.mean(sequence[1:] * (normalisers - predictions))

    arguments = reals(request, "main_params", "extra_params", "state", "sequence")
    return Task(jax.grad(loss, argnums=(0, 1)), arguments, lambda parts: jnp.append(*parts))


EVALS: dict[tuple[str, str], Callable[[Request], Task]] = {
    ("llsq", "gradient"): llsq,
    ("lse", "gradient"): lse,
    ("ode", "gradient"): ode,
    ("det", "gradient"): det,
    ("kmeans", "dir"): kmeans,
    ("gmm", "jacobian"): gmm,
    ("ba", "jacobian"): ba,
    ("ht", "jacobian"): ht,
    ("lstm", "jacobian"): lstm,
}
