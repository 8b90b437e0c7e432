"""Answers written from docs/theory.md and docs/case-files.md. Nothing here imports pitfield."""
