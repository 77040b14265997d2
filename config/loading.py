"""From a config file and overrides to a validated `Config`."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from goesr.config.errors import ConfigError
from goesr.config.schema import PATH_KEYS, Config
from goesr.config.values import validated
from goesr.config.yaml_text import parse_yaml, read_yaml

SHIPPED = Path(__file__).parent


def find_config(name: str | Path) -> Path:
    """The file of that name here, else the shipped one."""
    path = Path(_expanded(str(name), "--config"))
    if path.exists():
        return path
    if path.name == str(name) and (SHIPPED / path).is_file():
        return SHIPPED / path
    shipped = ", ".join(sorted(each.name for each in SHIPPED.glob("*.yaml")))
    raise ConfigError(f"{name}: no such config file; the shipped ones are {shipped}")


def parse_setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise ConfigError(f"--set {text}: expected KEY=VALUE, such as segment_lines=37")
    return key.strip(), parse_yaml(value, f"--set {key}")


def load_config(name: str | Path | None = None, overrides: Mapping[str, Any] | None = None) -> Config:
    """`overrides` has dotted keys. Paths in it are relative to the current folder."""
    values: dict[str, Any] = {}
    if name is not None:
        path = find_config(name)
        values = read_yaml(path) or {}
        if not isinstance(values, dict):
            raise ConfigError(f"{path}: expected lines of `key: value`")
        _resolve_paths(values, path.absolute().parent, str(path))
        validated(Config, values, str(path))
    for key, value in (overrides or {}).items():
        *sections, last = key.split(".")
        node = values
        for section in sections:
            if not isinstance(node.get(section) or {}, dict):
                raise ConfigError(f"--set {key}: {section} has no keys below it")
            node[section] = dict(node.get(section) or {})  # a copy, since an alias may share it
            node = node[section]
        node[last] = value
    _resolve_paths(values, Path.cwd(), "command line")
    return validated(Config, values, "command line")


def _expanded(text: str, origin: str) -> str:
    if os.path.lexists(text):  # a real name may hold a dollar sign
        return text
    text = os.path.expanduser(os.path.expandvars(text))  # noqa: PTH111 (must not fail on an unknown user)
    if unset := re.search(r"\$\{?([A-Za-z_]\w*)", text):
        raise ConfigError(f"{origin}: {text} uses the environment variable {unset[1]}, which is not set")
    return text


def _resolve_paths(values: dict[str, Any], base: Path, origin: str) -> None:
    def resolve(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [resolve(each) for each in value]
        if not isinstance(value, str | Path):
            return value
        text = _expanded(str(value).strip(), origin)
        return text if "://" in text else os.path.normpath(base / text)

    for key in PATH_KEYS:
        section, _, last = key.rpartition(".")
        node = values.get(section) if section else values
        if isinstance(node, dict) and last in node:
            node[last] = resolve(node[last])
