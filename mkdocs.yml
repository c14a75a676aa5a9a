site_name: crn-env
site_description: An environment for research on spectrum access and jamming
strict: true
use_directory_urls: false  # so that links also work in a site that is opened from disk
exclude_docs: |
  /scripts/

validation:
  nav: {omitted_files: warn, not_found: warn, absolute_links: warn}
  links: {not_found: warn, anchors: warn, absolute_links: warn, unrecognized_links: warn}

theme:
  name: material
  font: false  # web fonts would be fetched from another site
  icon: {logo: material/access-point}
  palette: {primary: custom}
  features:
    - content.code.copy
    - navigation.footer
    - navigation.indexes
    - navigation.tabs
    - navigation.sections
    - search.highlight
    - toc.follow
extra_css: [style.css]

hooks:
  - docs/scripts/api_reference.py
  - docs/scripts/cli_reference.py
  - docs/scripts/contributing.py
  - docs/scripts/self_contained.py

markdown_extensions:
  - admonition
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - tables
  - toc: {permalink: true}

plugins:
  - meta
  - search:
      separator: '[\s\-_.,:/()]+'  # so that "game value" finds game_value
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            # Related parameters share a line. tests/test_docstrings.py checks their names.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            extensions: [docs/scripts/default_values.py]
            filters: ["!^_"]
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - index.md
      - Installing: installing.md
      - Tutorial: tutorial.md
      - Glossary: glossary.md
  - Guides:
      - Set up a scenario:
          - environment.md
          - wider-model.md
          - modes.md
          - levels.md
          - Sensing errors and change: settings.md
      - Try your own idea:
          - writing-a-policy.md
          - teams.md
      - Use reinforcement learning:
          - training.md
          - networks.md
          - trainers.md
      - Measure and compare:
          - evaluating.md
          - experiments.md
          - tournaments.md
          - robustness.md
          - reports.md
      - Use real spectrum:
          - traces.md
          - recordings.md
          - hardware.md
  - Problems:
      - problems/index.md
      - Jamming (the paper): problems/paper.md
      - Multi-player bandits: problems/bandits.md
      - Heterogeneous channels: problems/heterogeneous.md
      - Gilbert-Elliott channels: problems/gilbert-elliott.md
      - Switching channels: problems/switching.md
      - Random access (ALOHA): problems/aloha.md
      - Waterfall anti-jamming: problems/waterfall.md
      - Spatial reuse (SINR): problems/sinr.md
      - Power control: problems/power.md
      - Reactive jamming: problems/reactive.md
      - Drones: problems/uav.md
  - Algorithms:
      - The paper's:
          - paper.md
          - reproduction.md
          - problems/paper-under-sinr.md
      - Ours:
          - growing-chairs.md
          - minimax.md
      - Others:
          - baselines.md
  - Reference:
      - reference/index.md
      - The crn command: reference/cli.md
      - reference/what-compiles.md
      - reference/resuming.md
      - Python:
          - Environment: reference/environment.md
          - Evaluation: reference/evaluation.md
          - Making policies: reference/making-policies.md
          - Primary users: reference/primary-users.md
          - Experiments: reference/experiments.md
          - Training: reference/rl.md
          - Policies: reference/policies.md
          - Baselines: reference/baselines.md
      - Speed and size:
          - performance.md
          - limits.md
  - Contributing: contributing.md
