package main

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/report/design"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

func init() { register(newOptimizeCommand) }

var searchMethods = []string{string(optimize.Auto), string(optimize.Enumerate), string(optimize.SensitiveGRASP), string(optimize.GRASP)}

type optimizeFlags struct {
	minimize, maximize, method, html string
	constraints, varied, measures    []string
	target                           float64
	settings                         optimize.Settings
}

func newOptimizeCommand(c *cli) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "optimize FILE",
		Aliases: []string{"optimise"},
		Short:   "Find the best providers, counts and values under constraints",
		Long: `Minimise or maximise a measure over the choices in the file's optimize
section, under its constraints and the file's requirements. Flags add to that
section or stand in for it:

` + varyHelp + `

It says whether the optimum is proven. It exits with 3 if it proves that no design
meets the constraints, and with 4 if it finds none but cannot prove it. Ctrl-C
prints the best design so far.`,
		Example: `  nines optimize sensitive-grasp.yaml --html best.html
  nines optimize model.yaml --minimize web_servers --constraint 'availability >= 0.9998' --vary web_servers=2..8`,
		Args: cobra.ExactArgs(1),
	}
	f := addOptimizeFlags(cmd)
	sets, flags := addSetFlag(cmd), addSolverFlags(cmd, "solver")
	cmd.Flags().Lookup("seed").Usage = "the seed of the search and of simulations"
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		options, err := flags.options()
		if err = cmp.Or(err, f.check(cmd)); err != nil {
			return err
		}
		scenario, err := c.loadScenario(args[0], *sets)
		if err != nil {
			return err
		}
		problem, err := f.problem(scenario)
		if err = cmp.Or(err, checkOutputs(scenario, f.html)); err != nil {
			return err
		}
		progress := c.newSolverProgress()
		options.Progress = progress.show
		optimum, stopped := f.search(cmd.Context(), scenario, options, problem)
		if progress.clear(); optimum.Result == nil {
			return stopped
		}
		err = c.printSolved(optimum.Warnings, optimum.Document(options.Seed), optimum.WriteText)
		return cmp.Or(errors.Join(err, writeIfNamed(f.html, optimum.WriteHTML), stopped), exitFor(optimum.Status))
	}
	return cmd
}

func addOptimizeFlags(cmd *cobra.Command) *optimizeFlags {
	f, flags := &optimizeFlags{settings: optimize.Defaults()}, cmd.Flags()
	flags.StringVar(&f.minimize, "minimize", "", "make this `expression` as small as possible")
	flags.StringVar(&f.maximize, "maximize", "", "make this `expression` as large as possible")
	flags.StringArrayVar(&f.constraints, "constraint", nil, "a further `condition` that a design must meet; may repeat")
	flags.StringArrayVar(&f.varied, "vary", nil, "a further choice, or other values for one of the file's, as `name=values`; may repeat")
	flags.StringArrayVar(&f.measures, "measure", nil, "show this `expression` at the best design in place of the file's measures; may repeat")
	flags.StringVar(&f.html, "html", "", "also write a page with plots to this `file`")
	flags.StringVar(&f.method, "method", string(optimize.Auto), "how to search: "+strings.Join(searchMethods, ", "))
	flags.IntVar(&f.settings.Iterations, "iterations", f.settings.Iterations, "how many starting points GRASP builds")
	flags.Float64Var(&f.settings.Greediness, "greediness", f.settings.Greediness, "the share of a choice's options that GRASP leaves out of its candidate list")
	flags.BoolVar(&f.settings.Polish, "polish", f.settings.Polish, "follow GRASP with a full descent; --polish=false runs it as published")
	flags.Float64Var(&f.target, "target", 0, "stop at a design whose objective is at least as good as this `value`")
	flags.Var((*duration)(&f.settings.TimeLimit), "time-limit", "stop the search after this long, such as 5min, with the best design so far")
	cmd.MarkFlagsMutuallyExclusive("minimize", "maximize")
	_ = cmd.RegisterFlagCompletionFunc("method", cobra.FixedCompletions(searchMethods, cobra.ShellCompDirectiveNoFileComp))
	return f
}

func (f *optimizeFlags) check(cmd *cobra.Command) error {
	const maxIterations = 1_000_000
	s := &f.settings
	if s.Method = optimize.Method(f.method); cmd.Flags().Changed("target") {
		s.Target = &f.target
	}
	switch {
	case !slices.Contains(searchMethods, f.method):
		return usageError("--method must be one of %s, not %q; --solver says how models are solved", strings.Join(searchMethods, ", "), f.method)
	case s.Iterations < 1 || s.Iterations > maxIterations:
		return usageError("--iterations must be from 1 to %d, not %d", maxIterations, s.Iterations)
	case !(s.Greediness >= 0 && s.Greediness <= 1):
		return usageError("--greediness must be from 0 to 1, not %g", s.Greediness)
	case s.TimeLimit < 0:
		return usageError("--time-limit must be over 0, not %s", s.TimeLimit)
	case math.IsNaN(f.target):
		return usageError("--target must be a number")
	}
	return nil
}

// problem returns the file's problem, with the flags applied.
func (f *optimizeFlags) problem(scenario *scenarios.Scenario) (p optimize.Problem, err error) {
	p = scenario.Problem
	if text := cmp.Or(f.minimize, f.maximize); text != "" {
		flag := "--minimize"
		if p.Maximize = f.maximize != ""; p.Maximize {
			flag = "--maximize"
		}
		if p.Objective, err = scenario.Solver.Measure(text, source.Pos{File: flag}); err != nil {
			return p, err
		}
	}
	for _, text := range f.constraints {
		constraint, err := scenarios.Constraint(text)
		if err != nil {
			return p, err
		}
		p.Constraints = append(p.Constraints, constraint)
	}
	varied, err := scenario.Vary(f.varied)
	switch p.Choices = optimize.Merge(p.Choices, varied); {
	case err != nil:
		return p, err
	case p.Objective == nil:
		return p, usageError("say what to optimise: --minimize or --maximize, or the same in the file's optimize section")
	case len(p.Choices) == 0:
		return p, usageError("say what may be chosen: --vary, as in --vary replicas=1..5, or choose in the file's optimize section")
	}
	return p, scenario.CheckUnset(p.Choices)
}

// search runs the search, and solves what the reports show of its best design.
func (f *optimizeFlags) search(ctx context.Context, scenario *scenarios.Scenario, options solver.Options, p optimize.Problem) (o design.Optimum, err error) {
	h := scenario.Solver
	names, measures, err := chooseMeasures(h, f.measures)
	if err != nil {
		return o, err
	}
	plan, err := h.Plan(measures...)
	if err != nil {
		return o, err
	}
	o.Heading, o.Measures = headingOf(scenario), names
	if o.Result, err = optimize.Run(ctx, h, options, p, f.settings); err != nil {
		return o, err
	}
	solution, err := plan.Solve(ctx, o.AtBest(options))
	if o.Values = solution.Values; err != nil && ctx.Err() == nil {
		solution.Warnings = []string{"the other measures could not be solved at this design: " + err.Error()}
	}
	for _, warning := range solution.Warnings {
		if !slices.Contains(o.Warnings, warning) {
			o.Warnings = append(o.Warnings, warning)
		}
	}
	if f.html == "" {
		return o, ctx.Err()
	}
	o.Profiles, err = optimize.Profiles(ctx, h, options, o.Result)
	return o, err
}

func exitFor(status optimize.Status) error {
	switch status {
	case optimize.Infeasible:
		return &exitError{code: exitRefuted}
	case optimize.NotFound:
		return &exitError{code: exitInconclusive}
	}
	return nil
}
