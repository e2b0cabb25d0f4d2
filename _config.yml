title: Sparse control, hands on
author: the companion's contributors
copyright: "2026"
only_build_toc_files: true
# The setting above overlooks hidden folders, and pytest leaves a README in one.
exclude_patterns: [_build, companion-notebooks, ".*", "**/.*"]
execute:
  execute_notebooks: force
  timeout: 300
  stderr_output: warn
parse:
  myst_enable_extensions: [dollarmath, colon_fence]
html:
  extra_footer: >-
    An unofficial companion. The authors and publishers of the works it accompanies have not
    reviewed or endorsed it.
sphinx:
  recursive_update: true
  extra_extensions: [sphinx-mathjax-offline, sphinx.ext.autodoc, sphinx.ext.napoleon]
  local_extensions:
    bookext: book/_ext
  config:
    html_static_path: [book/_static]
    html_css_files: [picture.css, figures.css, pages.css]
    html_js_files: [[picture.js, {defer: defer}], [frames.js, {defer: defer}], [figures.js, {defer: defer}]]
    html_context: {default_mode: auto}
    myst_heading_anchors: 3
    nb_execution_show_tb: true
    nb_merge_streams: true
    autodoc_typehints: none
    autodoc_member_order: bysource
    autodoc_default_options: {members: true}
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    toc_object_entries_show_parents: hide
    html_theme_options:
      # Otherwise there are two search boxes, and the menu button is dead on a phone.
      navbar_persistent: []
      use_fullscreen_button: false
