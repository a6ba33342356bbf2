"""Published correlations, and fits to a study's points. The names here are public, as `heatrig.correlations`."""

from heatrig.analysis.correlations.published import (
    FAMILIES,
    OutOfRange,
    Unphysical,
    all_angles,
    by_angle,
    hong,
    morcos_bergles,
    mori,
    shah_london,
    yousef_tarasuk,
)

__all__ = [
    "FAMILIES", "OutOfRange", "Unphysical", "all_angles", "by_angle", "hong", "morcos_bergles", "mori", "shah_london",
    "yousef_tarasuk",
]  # fmt: skip
