# docs/reference/config.md explains each key. A problem's parameters have their schemas in its own module.
type: object
additionalProperties: false
properties:
  seed: {type: integer}
  trials: &count {type: integer, minimum: 1}
  run: {type: array, items: {type: string}, minItems: 1}
  output:
    type: string
    pattern: '^[^-{}\n][^{}\n]*$'
    description: the output folder's path must not contain braces, or start with a dash
  memory_limit_mb: *count
  instances_mb: *count
  keep_trials: {type: boolean}
  retry_failed: {type: boolean}
  rerun: {type: array, items: {type: string}}
  keep_fits: {type: boolean}
  trial_seconds: &positive {type: number, exclusiveMinimum: 0}
  batch_seconds: *positive
  batch_size: *count
  style:
    type: object
    additionalProperties: false
    properties:
      width: &width {type: number, minimum: 2, maximum: 40}
      height: &height {type: number, minimum: 0.8, maximum: 40}
      font: {type: string}
      sheet: {type: array, items: {type: string}}
      math: {type: boolean}
      methods: &looks
        type: object
        additionalProperties:
          type: object
          additionalProperties: false
          properties:
            # A literal's "" or "none" is a value, where elsewhere it asks for the default.
            label: &text {type: string, literal: true}
            color: *text
            marker: *text
            linestyle: *text
      font_size: {type: number, minimum: 4, maximum: 40}
      formats: {type: array, items: {type: string, enum: [pdf, png, svg, eps]}, minItems: 1}
      dpi: {type: integer, minimum: 50, maximum: 1200}
      titles: {type: boolean}
  benchmark:
    type: object
    additionalProperties: false
    properties:
      threads: *count
      small: {type: boolean}
  methods:
    type: object
    propertyNames:
      pattern: '^[A-Za-z][A-Za-z0-9_-]{0,63}\Z'
      description: >-
        a method's name must start with a letter, and have up to 64 letters, digits, '_' and '-'
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        call: {type: string}
        base: {type: string}
        given: {type: array, items: {type: string}}
        options: {type: object}
        grid: {type: object, additionalProperties: {type: array, minItems: 1}}
        best: {type: string}
        label: {type: string}
        files: {type: array, items: {type: string, minLength: 1}}
        warm_up: {type: boolean}
        resources:
          type: object
          additionalProperties: false
          properties:
            mem_mb: *count
            seconds: *positive
            threads: *count
            gpu: {type: integer, minimum: 0}
  experiments:
    type: object
    propertyNames: &name
      pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,63}\Z'
      not: {pattern: '(?i)^(benchmark|figures|quick|redrawn|reference)$'}
      description: >-
        a name must start with a letter or digit, have up to 64 letters, digits, '_' and '-',
        and not be benchmark, figures, quick, redrawn or reference, which ttcore uses for folders
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        problem: {type: string}
        title: {type: string}
        math: {type: boolean}
        methods: {type: array, items: {type: string}, minItems: 1}
        trials: *count
        trial_seconds: *positive
        batch_size: *count
        keep_fits: {type: boolean}
        solved: {type: object}
        columns: {type: array, items: {type: string}, minItems: 1}
        digits: {type: integer, minimum: 1, maximum: 15}
        headings: {type: object, additionalProperties: *text}
        only: &only {type: object, additionalProperties: {type: array}}
        bold: {type: boolean}
        versus: {type: string}
        higher_is_better: {type: array, items: {type: string}}
        same_factors: {type: array, items: {type: string}}
        cases: {type: array, items: {type: object}, minItems: 1}
        grid: {type: object}
        figures:
          type: object
          propertyNames: *name
          additionalProperties:
            type: object
            additionalProperties: false
            properties:
              kind: {type: string} # one of KINDS, in ttcore/experiments/config/figure_kinds.py
              title: {type: string}
              x: {type: string}
              y: {type: string}
              over: {type: string}
              slope: {type: number}
              only: *only
              legend:
                type: string
                literal: true
                enum: [below, none, best, upper left, upper center, upper right, center left,
                       center, center right, lower left, lower center, lower right]
              value: {type: string}
              published: {type: boolean}
              width: *width
              height: *height
              math: {type: boolean}
              methods: *looks
              xlabel: *text
              ylabel: *text
              clabel: *text
              xlim: &limits {type: array, items: {type: number}, minItems: 2, maxItems: 2}
              ylim: *limits
              clim: *limits
              xscale: &scale {type: string, enum: [linear, log]}
              yscale: *scale
