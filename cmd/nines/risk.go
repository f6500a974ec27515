package main

import (
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nines/nines/internal/report/outlook"
	"github.com/nines/nines/internal/risk"
	"github.com/nines/nines/internal/slo"
	"github.com/nines/nines/scenarios"
)

func init() { register(newRiskCommand) }

type riskFlags struct {
	request          risk.Request
	model, html, svg string
	credits, slos    []string
	sets             *[]string
	solver           *solverFlags
	logs             *logFlags
}

func newRiskCommand(c *cli) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "risk FILE...",
		Short: "Find the chance of missing an objective in one window",
		Long: `Give the chance that a service's availability over one window is under its
objective, the quantiles of its downtime, the chance that its error budget runs
out, and the credit that an SLA pays on average.

FILE is a scenario or an uptime log. A log's windows are compared with the
prediction of --model, or else of times that are fitted to the log.`,
		Example: `  nines risk shop.yaml --objective 99.9% --window 30d --html risk.html
  nines risk shop.yaml --credit 99.9%=10% --credit 99%=25%
  nines risk shop.yaml --slo slos.yaml --elapsed 12d --spent 20min
  nines risk outages.csv --objective 99.9% --holdout 50%`,
		Args: cobra.MinimumNArgs(1),
	}
	f, flags := &riskFlags{sets: addSetFlag(cmd), solver: addSolverFlags(cmd, "method"), logs: addLogFlags(cmd)}, cmd.Flags()
	terms := &f.request.Terms
	flags.Var((*share)(&terms.Objective), "objective", "the `availability` to keep, such as 99.9% (default: each service's objective)")
	flags.Var((*duration)(&terms.Window), "window", "the time over which it is measured (default 30d)")
	flags.StringArrayVar(&f.slos, "slo", nil, "take objectives and windows from this OpenSLO or Sloth `file`; may repeat")
	flags.StringArrayVar(&f.request.Measures, "measure", nil, "assess only this `service` or model; may repeat")
	flags.StringSliceVar(&f.credits, "credit", nil, "a `tier` of the SLA: 99.9%=10% pays 10% of the fee under 99.9%; may repeat")
	flags.Var((*duration)(&terms.Elapsed), "elapsed", "for the budget: how much of the current window has passed")
	flags.Var((*duration)(&terms.Spent), "spent", "for the budget: the downtime in the current window so far")
	flags.StringVar(&f.model, "model", "", "compare a log with the model in this scenario `file`")
	flags.Var((*share)(&f.request.Holdout), "holdout", "compare with only this last share of a log, and fit the times to the rest")
	flags.StringVar(&f.html, "html", "", "also write a page with charts to this `file`")
	flags.StringVar(&f.svg, "svg", "", "write the chart of the first service to this `file`")
	cmd.MarkFlagsMutuallyExclusive("objective", "slo")
	cmd.RunE = func(cmd *cobra.Command, sources []string) error {
		if err := f.readTerms(cmd); err != nil {
			return err
		}
		if err := f.readSources(c, cmd, sources); err != nil {
			return err
		}
		progress := c.newSolverProgress()
		f.request.Solver.Progress = progress.show
		result, err := risk.Assess(cmd.Context(), f.request)
		if progress.clear(); err != nil {
			return err
		}
		return f.write(c, result, sources)
	}
	return cmd
}

func (f *riskFlags) readTerms(cmd *cobra.Command) (err error) {
	r, given := &f.request, cmd.Flags().Changed
	switch terms := r.Terms; {
	case given("objective") && !(terms.Objective > 0 && terms.Objective <= 1):
		return usageError("--objective must be an availability such as 0.999 or 99.9%%, not %g", terms.Objective)
	case given("window") && terms.Window < time.Second || terms.Elapsed < 0 || terms.Spent < 0:
		return usageError("--window must be at least 1s, and --elapsed and --spent cannot be negative")
	case given("holdout") && !(r.Holdout > 0 && r.Holdout < 1):
		return usageError("--holdout must be between 0 and 1, such as 50%%, not %g", r.Holdout)
	}
	for _, text := range f.credits {
		var tier risk.Tier
		below, credit, _ := strings.Cut(text, "=")
		if (*share)(&tier.Below).Set(below) != nil || (*share)(&tier.Credit).Set(credit) != nil ||
			!(tier.Below > 0 && tier.Below <= 1 && tier.Credit > 0 && tier.Credit <= 1) {
			return usageError("--credit must be an availability and a share of the fee, as in 99.9%%=10%%, not %q", text)
		}
		if slices.ContainsFunc(r.Terms.Tiers, func(other risk.Tier) bool { return (other.Below-tier.Below)*(other.Credit-tier.Credit) >= 0 }) {
			return usageError("--credit %s: each lower availability must pay more than the one above it", text)
		}
		r.Terms.Tiers = append(r.Terms.Tiers, tier)
	}
	for _, path := range f.slos {
		objectives, err := slo.Read(path)
		if err != nil {
			return err
		}
		r.SLOs = append(r.SLOs, objectives...)
	}
	r.Solver, err = f.solver.options()
	return err
}

func isModelFile(path string) bool {
	return isYAML(path) || slices.Contains(scenarios.Extensions(), strings.ToLower(filepath.Ext(path)))
}

func (f *riskFlags) readSources(c *cli, cmd *cobra.Command, sources []string) (err error) {
	r, logs := &f.request, sources
	if i := slices.IndexFunc(sources, isModelFile); i >= 0 && f.model == "" {
		f.model, logs = sources[i], slices.Delete(slices.Clone(sources), i, i+1)
	}
	switch {
	case slices.ContainsFunc(logs, isModelFile):
		return usageError("risk takes one scenario; give a file of objectives with --slo")
	case slices.ContainsFunc(logs, isRun):
		return usageError("risk takes a scenario or an uptime log, not a run; give the run's corrected.yaml")
	case f.model == "" && len(*f.sets) > 0:
		return usageError("--set needs a scenario")
	case f.model != "":
		if r.Scenario, err = c.loadScenario(f.model, *f.sets); err != nil {
			return err
		}
	}
	for _, output := range []string{f.html, f.svg} {
		if output != "" && slices.ContainsFunc(slices.Concat(logs, f.slos), func(input string) bool { return sameFile(input, output) }) {
			return usageError("%s is an input, and would be overwritten", output)
		}
	}
	if err := checkOutputs(r.Scenario, f.html, f.svg); err != nil {
		return err
	}
	if len(logs) > 0 {
		r.Log, err = f.logs.read(cmd, logs)
		return err
	}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if flag.Name == "holdout" || f.logs.set.Lookup(flag.Name) != nil {
			err = usageError("--%s is for an uptime log, and none is given", flag.Name)
		}
	})
	return err
}

func (f *riskFlags) write(c *cli, result *risk.Result, sources []string) error {
	if err := writeIfNamed(f.html, func(w io.Writer) error { return outlook.HTML(w, result, sourceName(sources[0])) }); err != nil {
		return err
	}
	if err := writeIfNamed(f.svg, func(w io.Writer) error {
		_, err := io.WriteString(w, outlook.Chart(result.Services[0]).SVG())
		return err
	}); err != nil {
		return err
	}
	c.sayReading(result.Reading)
	return c.printSolved(result.Warnings, result, func(w io.Writer) { outlook.Text(w, result) })
}

// sourceName leaves out a URL, which may hold a secret.
func sourceName(source string) string {
	if strings.Contains(source, "://") {
		return "a server"
	}
	return filepath.Base(source)
}
