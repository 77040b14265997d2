"""The exception family. Every message names the file, the cause and, where there is one, the mend."""


class GoesrError(Exception):
    """Base of all errors that are the input's or the set-up's fault, not the program's."""


class ConfigError(GoesrError):
    """The command line or the configuration is wrong; no scene was touched."""


class InputError(GoesrError):
    """An input file or table cannot be used."""


class OutputError(GoesrError):
    """A result cannot be stored."""
