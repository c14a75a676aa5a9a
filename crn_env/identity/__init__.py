"""What a value depends on, as a digest, and how it reaches a worker unchanged.

The user's code is read as it is loaded, never from its file, which may have been edited since.
Installed code, ours included, is known by its name and a digest of its package. This one mechanism
names a sweep's cells and the compiled code on disk, and lets workers prove their code.
"""

from crn_env.identity.fingerprints import Fingerprint, Fingerprinter, contents_of
from crn_env.identity.installed import differing_packages

__all__ = ["Fingerprint", "Fingerprinter", "contents_of", "differing_packages"]
