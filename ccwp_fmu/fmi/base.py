"""PythonFMU's base class.

An FMU has a private copy of PythonFMU's modules in this file's place, so that it neither needs nor hides the host's.
"""

from pythonfmu.fmi2slave import Fmi2Slave, Fmi2Status

__all__ = ["Fmi2Slave", "Fmi2Status"]
