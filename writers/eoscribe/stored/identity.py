"""Whether a file says that it is the product which it looks like."""

from typing import NamedTuple

from eoscribe.contents.contents import Contents
from eoscribe.schema.product import Layout


class IdentityCheck(NamedTuple):
    """`refusal` says what the file is instead, if anything. It is `confirmed` if it says that it is the product.

    That is `partial` if it says more, as "2.1" does beside "2".
    """

    refusal: str | None
    confirmed: bool
    partial: bool = False


def check_identity(contents: Contents, layout: Layout) -> IdentityCheck:
    """Compare what a file says of itself, under the declared names, with the product's identity."""
    fills = {variable.name: getattr(variable.codec, "fill", None) for variable in layout.variables}
    confirmed = False
    partial = False
    for identity in layout.identity:
        if said := identity.said_in(contents, fills.get):
            name, values = said
            if not any(map(identity.accepts, values)):
                return IdentityCheck(identity.refusal(name, values[0]), confirmed=False)
            confirmed = True
            partial |= not any(map(identity.is_exactly, values))
    return IdentityCheck(None, confirmed, partial)
