site_name: ecosim
site_description: Simulate, analyse and optimise fished food webs
use_directory_urls: false
exclude_docs: "*.py*"

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.tabs]

extra_css: [wide.css]

hooks:
  - docs/lesson_pages.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            line_length: 80
            heading_level: 2
            members_order: source
            merge_init_into_class: true
            filters: ["!^_"]
            extensions: [docs/fence_examples.py]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  anchors: warn

nav:
  - Home: index.md
  - tutorial.md
  - Course:
      - course.md
      - lessons/01_open_access.md
      - lessons/02_predators.md
      - lessons/03_stability.md
      - lessons/04_sole_owner.md
      - lessons/05_age_and_selectivity.md
      - lessons/06_services_and_taxes.md
      - lessons/07_risk_and_quotas.md
      - lessons/08_your_own_web.md
      - lessons/09_capital_and_overcapacity.md
      - lessons/10_games_and_itqs.md
      - lessons/11_reserves.md
      - lessons/12_managing_under_uncertainty.md
  - Guides:
      - Building a web:
          - guides/composing.md
          - guides/cohorts.md
          - guides/processes.md
          - guides/time.md
          - guides/seasons.md
          - guides/space.md
          - guides/capital.md
          - guides/vessels.md
          - guides/mesa.md
      - Analysing:
          - guides/equilibria.md
          - guides/yield-curves.md
          - guides/uncertainty.md
          - guides/sweeps.md
      - Optimising and managing:
          - guides/compare.md
          - guides/optimise.md
          - guides/policies.md
          - guides/games.md
          - guides/feedback.md
          - guides/mse.md
      - Data and fitting:
          - guides/tables.md
          - guides/assessments.md
          - guides/ecopath.md
          - guides/fitting.md
          - guides/data-to-rule.md
      - Files, figures and commands:
          - guides/model-files.md
          - guides/figures.md
          - guides/command-line.md
      - Teaching:
          - guides/app.md
          - guides/game.md
  - Gallery:
      - gallery/webs.md
      - gallery/economics.md
      - gallery/noise.md
      - gallery/space.md
  - Catalog:
      - models/index.md
      - models/gordon_schaefer.md
      - models/copes.md
      - models/clark_clarke_munro.md
      - models/baltic.md
      - models/pilchard_anchovy.md
      - models/young_and_old.md
      - models/generations.md
      - models/cod_capelin.md
      - models/coast.md
  - Reference:
      - glossary.md
      - equations.md
      - file-format.md
      - limits.md
      - speed.md
  - API:
      - api/web.md
      - api/laws.md
      - api/processes.md
      - api/policies.md
      - api/space.md
      - api/running.md
      - api/steady.md
      - api/batches.md
      - api/optimisers.md
      - api/regimes.md
      - api/feedback.md
      - api/fitting.md
      - api/files.md
      - api/results.md
      - api/catalog.md
      - api/errors.md
  - Develop:
      - extending.md
      - architecture.md
      - contributing.md
