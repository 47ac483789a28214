"""``python -m slcov_ref`` is the ``slcov`` command."""

from slcov_ref.cli import main

if __name__ == "__main__":
    main()
