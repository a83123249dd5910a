# The hooks run the tools of the active environment, so pyproject.toml alone sets their versions.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^advisor/.*\.py$
        pass_filenames: false
      - id: import-rules
        name: import rules
        entry: lint-imports
        language: system
        files: ^advisor/.*\.py$
        pass_filenames: false
      - id: reference
        name: generated docs
        entry: python -m docs.reference
        language: system
        files: ^(advisor|docs)/
        pass_filenames: false
