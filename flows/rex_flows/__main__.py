"""`python -m rex_flows` is the `rex` command."""

from rex_flows.cli import main

if __name__ == "__main__":
    main()
