"""A campaign file's profiles: other values for some of its keys, such as smaller sizes."""

from typing import Any

from rws_hpc._errors import InputError, quote, suggest
from rws_hpc._toml import validated
from rws_hpc.campaign._spec import Spec


def with_profile(spec: Spec, name: str, profile: str | None, source: object) -> Spec:
    """`name` serves if the file gives none. Every profile is checked, so that a slip in one shows at once."""
    plain = {"name": name} | spec.model_dump(exclude_unset=True, exclude={"profiles"})
    variants = {
        title: validated(_changed(plain, title, changes), Spec, f"{source}, profile {quote(title)}")
        for title, changes in spec.profiles.items()
    }
    if profile is None:
        return spec.model_copy(update={"name": plain["name"]})
    if profile not in variants:
        remedy = suggest(str(profile), variants) if variants else "It has none: leave out the profile."
        raise InputError(f"{source} has no profile {quote(str(profile))}. {remedy}")
    return variants[profile]


def _changed(plain: dict[str, Any], title: str, changes: dict[str, Any]) -> dict[str, Any]:
    """A table changes its keys in every section of that name. Anything else replaces what is there."""
    content = plain | {"name": f"{plain['name']}-{title}"}
    for key, change in changes.items():
        old = content.get(key)
        if isinstance(change, dict) and old and isinstance(old, dict | list):
            content[key] = old | change if isinstance(old, dict) else [section | change for section in old]
        else:
            content[key] = change
    return content
