"""Mark text as a template or as untrusted, on any ansible-core."""

from ansible import template
from ansible.utils.unsafe_proxy import wrap_var


def trust_as_template(text):
    """Before ansible-core 2.19, all text may be a template, and needs no mark."""
    if hasattr(template, "trust_as_template"):
        return template.trust_as_template(text)
    return text


def untrusted(text):
    """Return text that Ansible must not evaluate. From ansible-core 2.19, that is all text with no mark."""
    if hasattr(template, "trust_as_template"):
        return text
    return wrap_var(text)
