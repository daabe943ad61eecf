# A sweep with its own folder, figures and style, for one column of a two-column paper.
output: results/my_paper
run: [bond]
style: {width: 3.3, font_size: 8, formats: [pdf, svg], titles: false}
experiments:
  bond:
    title: Is the bond found at 1% noise?
    problem: odeco
    methods: robust
    trials: 10
    grid:
      shape: [5, 5, 6, 6]
      ranks: [5, 5]
      sigma: 0.01
      bond: [5, 6, 8]
    figures:
      bond_found: {y: bond_found}
      bond_error: {y: error_clean, over: sigma}
