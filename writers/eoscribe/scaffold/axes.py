"""The dimensions of samples. Plain HDF5 has none, so there they are inferred from scales, attributes or sizes."""

from collections import Counter
from collections.abc import Collection

import attrs

from eoscribe.along_track.references import is_defined_again
from eoscribe.contents.forms import Form
from eoscribe.contents.paths import nearest_path
from eoscribe.contents.variables import StoredVariable
from eoscribe.scaffold.samples import PLAIN_HDF5, Sample


@attrs.define
class Axes:
    """`sizes` has each dimension's size in each sample. Those in `by_size` were guessed from their size alone."""

    of_variable: dict[str, tuple[str, ...]] = attrs.Factory(dict)
    sizes: dict[str, list[int]] = attrs.Factory(dict)
    unlimited: set[str] = attrs.Factory(set)
    by_size: set[str] = attrs.Factory(set)
    not_characters: set[str] = attrs.Factory(set)  # those that some variable has as more than a text's length
    ragged: set[str] = attrs.Factory(set)  # the dimensions of CF's ragged arrays
    free: set[str] = attrs.Factory(set)  # those that are known to have other sizes in other files

    def is_characters(self, dimensions: tuple[str, ...]) -> bool:
        """Return whether the last dimension of a `char` variable is the length of its texts."""
        return bool(dimensions) and dimensions[-1] not in self.not_characters | self.unlimited

    def grows_with(self, dimension: str, tracks: Collection[str]) -> bool:
        """Return whether the size of a dimension goes with that of a track."""
        repeated = (track for track in tracks if is_defined_again(dimension, track))
        return dimension in self.ragged or any(self.sizes[track] == self.sizes[dimension] for track in repeated)

    def is_single(self, dimension: str) -> bool:
        return set(self.sizes[dimension]) == {1} and dimension not in self.free


def axes_of(samples: list[Sample]) -> Axes:
    axes = _in_hdf5(samples) if samples[0].kind == PLAIN_HDF5 else _in_netcdf(samples)
    for sample in samples:
        axes.free.update(sample.free_dimensions)
        for path, stored in sample.contents.variables.items():
            dimensions = axes.of_variable[path]
            axes.not_characters.update(dimensions[:-1] if stored.dtype.kind == "S" else dimensions)
            for attribute in {"sample_dimension", "instance_dimension"} & stored.attributes.keys():
                other = nearest_path(str(stored.attributes[attribute]), path, axes.sizes)
                axes.ragged.update([*dimensions, other] if other else [])
    return axes


def _in_netcdf(samples: list[Sample]) -> Axes:
    axes = Axes(unlimited=set(samples[0].contents.storage.unlimited))
    for sample in samples:
        for name, size in sample.contents.dimensions.items():
            axes.sizes.setdefault(name, []).append(size)
        for path, stored in sample.contents.variables.items():
            axes.of_variable.setdefault(path, stored.dimensions)
    return axes


def _in_hdf5(samples: list[Sample]) -> Axes:
    axes = Axes()
    paths = Counter(path for sample in samples for path in sample.contents.variables)
    for path, _ in paths.most_common():  # a dimension gets its sizes from a variable that most samples have
        having = [sample.contents for sample in samples if path in sample.contents.variables]
        stored = having[0].variables[path]
        form = having[0].storage.form(path)
        all_shapes = (each.variables[path].shape for each in having)
        shapes = [shape for shape in all_shapes if len(shape) == len(stored.shape)]
        names: list[str] = []
        for axis, stated in enumerate(_stated_names(path, stored, form)):
            sizes = [shape[axis] for shape in shapes]
            if stated and axes.sizes.setdefault(stated, sizes) == sizes:
                names.append(stated)
            else:
                names.append(_by_size(axes, sizes, names, set(paths)))
            if form.unlimited and form.unlimited[axis]:
                axes.unlimited.add(names[-1])
        axes.of_variable[path] = tuple(names)
    return axes


def _stated_names(path: str, stored: StoredVariable, form: Form) -> list[str | None]:
    """Return the name that a scale or `DimensionNames` gives each axis of a dataset, if any."""
    rank = len(stored.shape)
    listed = str(stored.attributes.get("DimensionNames", "")).split(",")
    if form.is_scale and rank == 1:
        return [path]
    named = [name.strip() or None for name in listed] if len(listed) == rank else [None] * rank
    return [scale or name for scale, name in zip(form.scales or [None] * rank, named, strict=True)]


def _by_size(axes: Axes, sizes: list[int], used: list[str], paths: set[str]) -> str:
    """Return a guessed dimension of these sizes that the dataset has not `used` yet. Add one if there is none."""
    for name, known in axes.sizes.items():
        if name in axes.by_size and known == sizes and name not in used:
            return name
    name = f"dim_{len(axes.by_size)}"
    while name in axes.sizes or name in paths:
        name += "_"
    axes.sizes[name] = sizes
    axes.by_size.add(name)
    return name
