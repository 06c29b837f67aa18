site_name: manybaskets
site_description: Backtest and rank portfolio allocation strategies, and learn whether the ranking is luck.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Home: index.md
      - Tutorial: tutorial.md
      - Recipes: recipes.md
      - Upgrade: upgrading.md
  - Bring your data:
      - Price files: data.md
      - Universes and currencies: universes.md
  - Build a strategy:
      - Choose one: strategies.md
      - Select, blend and switch: composition.md
      - Optimise under limits: limits.md
      - Adjust the weights: steps.md
      - Hierarchical risk parity: hrp.md
      - Minimum kurtosis: kurtosis.md
      - Write your own: extending.md
  - Run and judge a study:
      - The experiment file: experiments.md
      - Is the ranking real?: robustness.md
      - The tests for luck: significance.md
  - Use the results:
      - Report and export: reports.md
      - Trade: trading.md
  - Check our work:
      - Methods: methods.md
      - The papers, reproduced: reproductions.md
      - Performance: performance.md
      - Architecture: architecture.md
  # Each of these pages is made from the `__all__` of the package that its name gives.
  - Look up a name:
      - datasets: api/datasets.md
      - datasets.simulation: api/datasets.simulation.md
      - strategies: api/strategies.md
      - backtest: api/backtest.md
      - backtest.statistics: api/backtest.statistics.md
      - backtest.trading: api/backtest.trading.md
      - reports: api/reports.md
      - experiments: api/experiments.md

hooks: [docs/site/pages.py]
watch: [README.md]
exclude_docs: |
  *.py
  __pycache__/

# The site opens from the disk, and loads nothing from another host.
plugins:
  - search:
      separator: '[\s\-.,:()]+'
  - offline
extra:
  polyfills: [site/iframe-worker.js]
extra_css: [site/style.css]
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.follow]

markdown_extensions:
  - def_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # GitHub's anchors, so that one link serves in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
