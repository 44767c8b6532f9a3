"""``python -m snplateau.cli``, for where the command is not on the path."""

from snplateau.cli import main

if __name__ == "__main__":
    main(prog_name="snplateau")
