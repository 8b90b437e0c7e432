"""What `run`, `compare`, `sweep` and `calibrate` do around their study."""

import inspect
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from functools import wraps
from pathlib import Path
from typing import Any

import pitfield
from pitfield.cli import options as o
from pitfield.cli import terminal
from pitfield.errors import Interrupted, PitfieldError, PitfieldWarning

Study = Callable[..., Any]  # from a case and its options to results


def with_study_options(choose: Callable[..., Study]) -> Callable[..., None]:
    """A command with the options of `choose`, which picks the study, and those of `_carry_out`."""
    own = inspect.signature(choose).parameters
    _, case, *shared = inspect.signature(_carry_out).parameters.values()

    @wraps(choose)
    def command(**given: Any) -> None:
        _carry_out(choose(**{name: given.pop(name) for name in own}), **given)

    parameters = [case, *own.values(), *shared]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _carry_out(
    study: Study,
    case: o.CaseFile,
    out: o.Out = None,
    changes: o.Set = None,
    samples: o.Samples = None,
    seed: o.Seed = None,
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
    resume: o.Resume = False,
    no_report: o.NoReport = False,
    quiet: o.Quiet = False,
) -> None:
    try:
        loaded = pitfield.load_case(case, o.settings(changes))
        out = out or Path("outputs", loaded.name)
        if resume and not any(out.glob("checkpoints/*.npz")):
            terminal.warn([f"{out} has no checkpoint, so the run starts from the beginning."])
        if not quiet:
            terminal.announce_compiling()
        with (
            _cluster(scheduler) as client,
            terminal.progress_bar(quiet) as progress,
            warnings.catch_warnings(action="ignore", category=PitfieldWarning),  # printed below
        ):
            options = {"samples": samples, "seed": seed, "threads": threads, "resume": resume}
            results = study(loaded, client=client, out=out, progress=progress, **options)
    except Interrupted as stop:
        show(stop.results, quiet)
        raise PitfieldError(
            f"Interrupted. {out}/results.nc holds the results so far; --resume continues."
        ) from None
    except KeyboardInterrupt:
        raise PitfieldError("Interrupted before there was anything to report.") from None

    show(results, quiet)
    written = [out / "results.nc", out / "summary.csv", *[out / "runs"] * ("maps" in results.attrs)]
    written = [one for one in written if f"{one} is locked" not in results.attrs["warnings"]]
    if not no_report:
        written += [out / "figures", write_report(results, out, threads)]
    elif (page := out / "report.html").exists():
        terminal.warn([f'{page} is of an earlier run. "pitfield report" redraws it.'])
    if not quiet:
        terminal.say_written(written)


def write_report(results: Any, folder: Path, threads: int | None = None) -> Path:
    from pitfield.reliability.scheduling import default_threads
    from pitfield.report.page import write_on

    with warnings.catch_warnings(record=True, action="always", category=PitfieldWarning) as caught:
        page = write_on(threads or default_threads(), results, folder)
    terminal.warn(str(one.message) for one in caught or () if one.category is PitfieldWarning)
    return page


def show(results: Any, quiet: bool) -> None:
    if not quiet:
        from pitfield.report import headlines, summary

        header, rows = summary.table(results)
        terminal.say(results.attrs["title"], "")
        terminal.say_wrapped(headlines.verdict(results))
        terminal.say("")
        terminal.say_topics(headlines.findings(results))
        terminal.say("")
        terminal.say_table([*terminal.folded(header), *rows])
        terminal.say("")
        terminal.say_wrapped(f"{summary.convergence(results)} {summary.errors(rows)}")
    terminal.warn(results.attrs["warnings"].splitlines())


def _cluster(address: str | None) -> Any:
    from pitfield.reliability.scheduling import connected

    return connected(address) if address else nullcontext()
