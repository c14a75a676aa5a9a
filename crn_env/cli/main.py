"""The `crn` group: it loads subcommands on demand, and shows errors without a traceback."""

import io
import sys
import traceback
import warnings
from types import TracebackType
from typing import Any

import click

from crn_env.identity.origins import Origin, origin_of
from crn_env.policy import instances
from crn_env.support import checks, plugins
from crn_env.support.errors import CrnError, InputError
from crn_env.support.printing import printable
from crn_env.support.version import __version__


class _PluginGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(plugins.registered(plugins.COMMANDS))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        commands = plugins.registered(plugins.COMMANDS)
        checks.one_of("command", cmd_name, commands)
        command: click.Command = plugins.load(commands[cmd_name])
        return command

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")  # an ASCII terminal has no ±
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except CrnError as error:
                click.echo(f"Error: {error}", err=True)
                ctx.exit(2 if isinstance(error, InputError) else 1)
            except click.ClickException as error:
                vars(error)["message"] = printable(error.message)  # it may quote an argument
                raise
            except BrokenPipeError:
                raise  # click ends quietly, as `crn ... | head` expects
            except OSError as error:
                place = f": {error.filename}" if error.filename else ""
                message = printable(f"{error.strerror or error}{place}.")
                raise click.ClickException(message) from error
            except MemoryError as error:
                raise click.ClickException("Out of memory. Lower K, N or the runs.") from error
            except KeyboardInterrupt:
                click.echo("Interrupted.", err=True)
                ctx.exit(130)
            except Exception as error:
                if (frames := _users_frames(error)) is None:
                    raise
                traceback.print_exception(type(error), error, frames)
                ctx.exit(1)


def _users_frames(error: Exception) -> TracebackType | None:
    """The part of a traceback inside a user's policy, reward or backend: all that they need."""
    frames = error.__traceback__
    while frames and frames.tb_next:
        caller, frames = frames.tb_frame.f_globals.get("__name__"), frames.tb_next
        origin = origin_of(frames.tb_frame.f_globals)
        is_installed_policy = origin is Origin.LIBRARY and caller == instances.__name__
        if origin is Origin.USER or is_installed_policy:
            return frames
    return None


def _show_warning(message: Warning | str, *_details: Any, **_more: Any) -> None:
    print(printable(f"Warning: {message}"), file=sys.stderr)


@click.group(cls=_PluginGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="crn-env")
def main() -> None:
    """Spectrum access under jamming: evaluate, compare, train and sense."""
