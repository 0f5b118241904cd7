"""The list of commands. Each imports what it computes with only when it runs."""

from typing import Annotated

import typer

from rws_hpc._version import __version__
from rws_hpc.cli._cancel import cancel
from rws_hpc.cli._circuit import circuit
from rws_hpc.cli._doctor import doctor
from rws_hpc.cli._energy import energy
from rws_hpc.cli._export import export
from rws_hpc.cli._fit import fit
from rws_hpc.cli._info import info
from rws_hpc.cli._init import init
from rws_hpc.cli._plan import plan
from rws_hpc.cli._report import report
from rws_hpc.cli._resources import resources
from rws_hpc.cli._run import run
from rws_hpc.cli._sample import sample
from rws_hpc.cli._solve import solve
from rws_hpc.cli._status import status
from rws_hpc.cli._submit import job, submit
from rws_hpc.cli._verify import verify

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
_ONE_ANSWER = (info, energy, fit, sample, solve, circuit, resources)
for command in (*_ONE_ANSWER, init, plan, run, submit, status, cancel, verify, export, report, doctor):
    app.command()(command)
app.command(hidden=True)(job)


@app.callback(invoke_without_command=True)
def _rws(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    """Exact energies of regularized warm-started QAOA on large graphs."""
    if version or context.invoked_subcommand is None:
        print(f"rws-hpc {__version__}" if version else context.get_help())
        raise typer.Exit
