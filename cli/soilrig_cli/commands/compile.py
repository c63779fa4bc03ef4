"""soilrig compile"""

import typer


def compile_() -> None:
    """Compile the control loop to machine code, for many rigs or a fast loop. It needs a C compiler."""
    from soilrig.lab.compiling import compile_control

    print("Compiled. Restart any rig that is up." if compile_control() else "Already compiled.")


def register(app: typer.Typer) -> None:
    app.command("compile", rich_help_panel="The lab")(compile_)
