package main

import (
	"cmp"
	"fmt"
	"io"
	"math/bits"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/analysis/sensitivity"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/report/ranking"
	"github.com/nines/nines/solver"
)

func init() { register(newSensitivityCommand) }

func newSensitivityCommand(c *cli) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sensitivity FILE",
		Short: "Rank the parameters by what they do to a measure",
		Long: `Rank the parameters of every level by what they do to one measure.

  differential  exact derivatives (the default; composed, if the measure is simulated)
  percentage    the change in the measure over each parameter's range
  composed      percentage differences at the top, times the sub-models' derivatives
  factorial     main effects and interactions, from every corner of the ranges
  fractional    the same from a fraction of the corners
  combined      the parameters that differential, percentage and factorial agree on
  cost          the change in the measure for each unit of --cost
  uncertainty   an interval and Sobol indices, from parameters given as distributions`,
		Example: `  nines sensitivity ssh.yaml --measure shop.availability
  nines sensitivity model.yaml --measure availability --method percentage --html ranking.html
  nines sensitivity model.yaml --measure availability --method factorial --parameter 'database.*'
  nines sensitivity virtualised-servers.yaml --measure mttf --cost cost --json`,
	}
	c.addImportFlags(cmd)
	flags, sets, solving := addRankingFlags(cmd), addSetFlag(cmd), addSolverFlags(cmd, "solver")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if err := flags.check(cmd); err != nil {
			return err
		}
		if flags.Options, err = solving.options(); err != nil {
			return err
		}
		scenario, err := c.loadScenario(args[0], *sets)
		if err != nil {
			return err
		}
		if err := flags.readMeasures(scenario.Solver, args[0]); err != nil {
			return err
		}
		others := *flags.files
		others.html = "" // a page that cannot be written does not keep the ranking from being printed
		if err := cmp.Or(others.check(c, scenario), checkNotInput(scenario, flags.files.html)); err != nil {
			return err
		}
		progress := c.newSolverProgress()
		flags.Options.Progress = progress.show
		result, err := sensitivity.Analyse(cmd.Context(), scenario.Solver, flags.Request)
		if progress.clear(); err != nil {
			return err
		}
		shown := ranking.Report{Result: result, File: headingOf(scenario).File, Model: scenario.Model, Figure: flags.files.figure}
		return flags.files.print(c, shown, result.Warnings, result, func(w io.Writer) { ranking.Text(w, result) })
	}
	c.addShardFlags(cmd)
	return cmd
}

// rankingFlags are the flags that make a request.
type rankingFlags struct {
	sensitivity.Request
	measures []string
	files    *resultFiles
}

func addRankingFlags(cmd *cobra.Command) *rankingFlags {
	f, flags := new(rankingFlags), cmd.Flags()
	flags.StringArrayVar(&f.measures, "measure", nil, "the measure to rank by: a name or an `expression`; needless if the file has just one")
	flags.StringVar((*string)(&f.Method), "method", string(sensitivity.Differential), "how to rank; see above")
	flags.StringVar((*string)(&f.Scale), "index", string(sensitivity.Auto), "the scale of derivatives: "+strings.Join(wordsOf(sensitivity.Scales), ", "))
	flags.StringVar(&f.Cost.Name, "cost", "", "rank by the change for each unit of this measure or `expression`")
	flags.StringSliceVar(&f.Parameters, "parameter", nil, "rank only these `names`, in which * is any text; may repeat")
	flags.Float64Var(&f.Spread, "spread", sensitivity.DefaultSpread, "the share by which a parameter with no min or max moves each way")
	flags.IntVar(&f.Points, "points", 0, "the values to try in each range (default 5, or 2 when simulating)")
	flags.IntVar(&f.Factors, "factors", 0, "the most parameters in a design (default 10, or 256 in a fraction)")
	flags.IntVar(&f.Runs, "runs", 0, "the runs of a fraction, a power of 2 (default the fewest with resolution 4)")
	flags.IntVar(&f.Replications, "replications", sensitivity.DefaultReplications, "the simulations of each point")
	flags.IntVar(&f.Samples, "samples", 0, "the size of each of the two samples of uncertain parameters (default 10000, or 100 when simulating)")
	flags.Float64Var(&f.Confidence, "confidence", sensitivity.DefaultConfidence, "the probability of an uncertain prediction's interval")
	flags.IntVar(&f.Top, "top", 0, "list only this many parameters; 0 for all")
	f.files = addResultFileFlags(cmd, "the ranking as bars")
	f.files.addAxisFlags(cmd, "x")
	_ = cmd.RegisterFlagCompletionFunc("method", cobra.FixedCompletions(wordsOf(sensitivity.Methods), cobra.ShellCompDirectiveNoFileComp))
	_ = cmd.RegisterFlagCompletionFunc("index", cobra.FixedCompletions(wordsOf(sensitivity.Scales), cobra.ShellCompDirectiveNoFileComp))
	return f
}

func wordsOf[Word ~string](list []Word) []string {
	words := make([]string, len(list))
	for i, word := range list {
		words[i] = string(word)
	}
	return words
}

// check refuses values that are out of range, and flags that the method would ignore.
func (f *rankingFlags) check(cmd *cobra.Command) error {
	changed := cmd.Flags().Changed
	if changed("cost") && f.Method == sensitivity.Differential {
		f.Method = sensitivity.Cost
	}
	if f.files.html != "" {
		f.Curves = ranking.Curves
	}
	switch {
	case !slices.Contains(sensitivity.Methods, f.Method):
		return usageError("--method must be one of %s, not %q", strings.Join(wordsOf(sensitivity.Methods), ", "), f.Method)
	case !slices.Contains(sensitivity.Scales, f.Scale):
		return usageError("--index must be one of %s, not %q", strings.Join(wordsOf(sensitivity.Scales), ", "), f.Scale)
	case f.Method == sensitivity.Cost && f.Cost.Name == "":
		return usageError("ranking by cost needs --cost, with a measure or an expression")
	case len(f.measures) > 1:
		return usageError("a ranking has one --measure")
	}
	for _, flag := range []struct {
		name    string
		methods []sensitivity.Method
	}{
		{"cost", []sensitivity.Method{sensitivity.Cost}},
		{"index", []sensitivity.Method{sensitivity.Differential, sensitivity.Combined, sensitivity.Cost}},
		{"factors", []sensitivity.Method{sensitivity.Factorial, sensitivity.Fractional, sensitivity.Combined}},
		{"runs", []sensitivity.Method{sensitivity.Fractional}},
		{"samples", []sensitivity.Method{sensitivity.Uncertainty}},
		{"confidence", []sensitivity.Method{sensitivity.Uncertainty}},
	} {
		if changed(flag.name) && !slices.Contains(flag.methods, f.Method) {
			return usageError("--%s goes with --method %s, not %s", flag.name, strings.Join(wordsOf(flag.methods), " or "), f.Method)
		}
	}
	return f.checkNumbers(changed)
}

func (f *rankingFlags) checkNumbers(changed func(flag string) bool) error {
	const most = 1 << 30
	maxFactors := sensitivity.MaxFullFactors
	if f.Method == sensitivity.Fractional {
		maxFactors = sensitivity.MaxFactors
	}
	for _, flag := range []struct {
		name               string
		value, least, most int
	}{
		{"points", f.Points, 2, sensitivity.MaxPoints},
		{"factors", f.Factors, 1, maxFactors},
		{"runs", f.Runs, 2, sensitivity.MaxRuns},
		{"replications", f.Replications, 2, sensitivity.MaxReplications},
		{"samples", f.Samples, sensitivity.MinSamples, most},
		{"top", f.Top, 0, most},
	} {
		if changed(flag.name) && (flag.value < flag.least || flag.value > flag.most) {
			return usageError("--%s must be from %d to %d, not %d", flag.name, flag.least, flag.most, flag.value)
		}
	}
	switch {
	case bits.OnesCount(uint(f.Runs)) > 1:
		return usageError("--runs must be a power of 2, not %d", f.Runs)
	case !(f.Spread > 0 && f.Spread < 1):
		return usageError("--spread must be between 0 and 1, such as 0.2 for ±20%%, not %g", f.Spread)
	case !(f.Confidence > 0 && f.Confidence < 1):
		return usageError("--confidence must be between 0 and 1, such as 0.95, not %g", f.Confidence)
	}
	return nil
}

func (f *rankingFlags) readMeasures(hierarchy *solver.Hierarchy, file string) error {
	names, measures, err := chooseMeasures(hierarchy, f.measures)
	switch {
	case err != nil:
		return err
	case len(names) == 0:
		return usageError("%s has no measure to rank by; give one with --measure", file)
	case len(names) > 1:
		const maxListed = 10
		if len(names) > maxListed {
			names = append(names[:maxListed], fmt.Sprintf("or one of %d more", len(names)-maxListed))
		}
		return usageError("%s has several measures; choose one with --measure: %s", file, strings.Join(names, ", "))
	}
	f.Measure = sensitivity.Measure{Name: names[0], Expr: measures[0]}
	if f.Cost.Name != "" {
		f.Cost.Expr, err = hierarchy.Measure(f.Cost.Name, source.Pos{File: "--cost"})
	}
	return err
}
