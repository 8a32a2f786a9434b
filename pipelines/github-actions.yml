# Refits every day, and publishes reports/ on GitHub Pages. Copy this file to .github/workflows/refit.yml,
# and under Settings > Pages choose "GitHub Actions" as the source.
#
# The reports and the history pass from run to run in the Actions cache, which drops what is unused for a week.
# Each run also keeps the history as an artifact.
name: refit

on:
  schedule:
    - cron: "17 6 * * *"
  workflow_dispatch:

permissions:
  contents: read
  pages: write
  id-token: write

concurrency:
  group: refit

jobs:
  refit:
    runs-on: ubuntu-latest
    timeout-minutes: 300
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    env:
      CALIB_CACHE: data
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: pyproject.toml
      - run: pip install .
      - uses: actions/cache/restore@v4
        with:
          path: |
            reports
            data
          key: refit-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: refit-
      # One failing place must not hold back the others' reports. The last step fails the job.
      - id: refit
        run: calib refit pipelines/refit.toml
        continue-on-error: true
      - uses: actions/cache/save@v4
        with:
          path: |
            reports
            data
          key: refit-${{ github.run_id }}-${{ github.run_attempt }}
      - uses: actions/upload-artifact@v4
        with:
          name: history
          path: reports/history.sqlite
          overwrite: true
      - if: hashFiles('reports/index.html') != ''
        uses: actions/upload-pages-artifact@v3
        with:
          path: reports
      - if: hashFiles('reports/index.html') != ''
        id: deploy
        uses: actions/deploy-pages@v4
      - if: steps.refit.outcome == 'failure'
        run: exit 1
