"""A spherical head in a Neuromag helmet, and the fields of its sources. Metres, head frame."""

import mne
import numpy as np

CENTRE, RADIUS = np.array([0.0, 0.015, 0.05]), 0.09
_BASELINE = 0.0168  # between the two coils of a planar gradiometer


def directions(n: int, rng: np.random.Generator, lowest: float = -1.0) -> np.ndarray:
    """Return unit vectors, uniform over the sphere above the height `lowest`."""
    height, angle = rng.uniform(lowest, 1, n), rng.uniform(0, 2 * np.pi, n)
    ring = np.sqrt(1 - height**2)
    return np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])


def helmet() -> mne.Info:
    """Return the 306 sensors, around a head that sits as subjects' do."""
    info = mne.channels.read_meg_canonical_info("neuromag")
    placement = mne.transforms.translation(0, 0, 0.06) @ mne.transforms.rotation(-0.15, 0, 0)
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", placement)
    return info


def head_shape() -> mne.channels.DigMontage:
    points = CENTRE + RADIUS * directions(80, np.random.default_rng(0), -0.2)
    ears = {"lpa": [-0.075, 0, 0], "rpa": [0.075, 0, 0]}
    return mne.channels.make_dig_montage(
        nasion=[0, 0.09, 0], hsp=points, coord_frame="head", **ears
    )


def dipole_fields(info: mne.Info, places: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Return the field of each unit current dipole, as (channels, dipoles)."""
    n = len(places)
    unit = moments / np.linalg.norm(moments, axis=1, keepdims=True)
    dipoles = mne.Dipole(np.arange(n), places, np.ones(n), unit, np.ones(n))
    sphere = mne.make_sphere_model(CENTRE, head_radius=None)
    return mne.make_forward_dipole(dipoles, sphere, info)[0]["sol"]["data"].astype(float)


def distant_field(info: mne.Info, place: np.ndarray, moment: np.ndarray) -> np.ndarray:
    """Return the field of a magnetic dipole outside the head, in the device's frame."""
    centre, along, _, normal = (
        np.array([c["loc"] for c in info["chs"]]).reshape(-1, 4, 3).swapaxes(0, 1)
    )

    def flux(points: np.ndarray) -> np.ndarray:
        distance = np.linalg.norm(points - place, axis=1, keepdims=True)
        away = (points - place) / distance
        return ((3 * away * (away @ moment)[:, None] - moment) / distance**3 * normal).sum(axis=1)

    gradient = (
        flux(centre + along * _BASELINE / 2) - flux(centre - along * _BASELINE / 2)
    ) / _BASELINE
    return np.where(np.array(info.get_channel_types()) == "grad", gradient, flux(centre))
