# Copyright: the cockpit_fleet.access contributors
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The one way in which the collection remembers a result about a host.

A pure function of text, such as a parser, belongs to no object, and uses functools.lru_cache.
"""

import functools
from typing import Any, Callable, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def cached(function: Function) -> Function:
    """Make a method or a function compute its result once for each set of arguments.

    The results are kept in the attribute `cached_results` of the first argument, so they last as long as that object
    does. The other arguments must be hashable. For a cached property, put `@property` above `@cached`.
    """

    @functools.wraps(function)
    def remembering(owner: object, *arguments: object, **keywords: object) -> object:
        results = vars(owner).setdefault("cached_results", {})
        key = (function, arguments, *keywords.items())
        if key not in results:
            results[key] = function(owner, *arguments, **keywords)
        return results[key]

    return cast("Function", remembering)
