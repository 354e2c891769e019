# Turn these on with `pre-commit install`. They use the tools of `make lint`, so the two never disagree.
repos:
  - repo: local
    hooks:
      - id: format
        name: ruff fixes and formats
        entry: make --silent format
        language: system
        types: [python]
        pass_filenames: false
      - id: lint
        name: ruff, mypy and the import contracts
        entry: make --silent lint
        language: system
        files: \.py$|^pyproject\.toml$
        pass_filenames: false
      - id: conflicts
        name: no conflict markers
        entry: '^(<{7} |>{7} )'
        language: pygrep
        types: [text]
