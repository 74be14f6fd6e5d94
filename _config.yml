title: Sparse Bayesian learning
author: the sbl-lib developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.*"]

# The pages show the stored outputs, which are the ones that nbval checks.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [colon_fence, dollarmath, amsmath]

html:
  use_multitoc_numbering: true

launch_buttons:
  binderhub_url: ""

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
  local_extensions:
    book_search: scripts
    number_links: scripts
    offline_pages: scripts
  config:
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    napoleon_use_param: false
    napoleon_use_rtype: false
    napoleon_custom_sections: [[Attributes, params_style]]
    autodoc_typehints: none
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_favicon: book/_static/icon.svg
    html_context: {default_mode: auto}
