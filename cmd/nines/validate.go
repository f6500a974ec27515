package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/judge"
	"github.com/nines/nines/internal/report"
	"github.com/nines/nines/internal/results"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

func init() { register(newValidateCommand) }

func newValidateCommand(c *cli) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "validate SOURCE...",
		Short: "Judge a stored run or an uptime log against a model",
		Long: `Judge a run folder again, against its own scenario or another model. Several
runs of one scenario are pooled. Nothing is changed.

Or judge an uptime log, with no experiment: a CSV, TSV or JSON table, an export of
Uptime Kuma or Gatus, a saved Prometheus range query, the URL of a Prometheus
server, or - for standard input.

It exits with 0 when the model is confirmed or nothing is predicted, 3 when it is
refuted, and 4 when the evidence is inconclusive.`,
		Example: `  nines validate runs/first
  nines validate runs/first --model with-cache.yaml
  nines validate runs/first runs/second --tolerance 0.1
  nines validate outages.csv --predicted 99.9% --from 2024-01-01 --to 2025-01-01
  nines validate http://prometheus.example:9090 --query probe_success --from now-30d --model shop.yaml`,
		Args: cobra.MinimumNArgs(1),
	}
	model := cmd.Flags().String("model", "", "judge against the model in this scenario `file`")
	predicted := cmd.Flags().String("predicted", "", "judge against this `availability`, such as 0.999 or 99.9%")
	cmd.MarkFlagsMutuallyExclusive("model", "predicted")
	page := cmd.Flags().String("html", "", "also write a page to this `file`")
	sets := addSetFlag(cmd)
	options := addJudgingFlags(cmd)
	logs := addLogFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, sources []string) (err error) {
		var request judge.Request
		if request.Options, err = options(); err != nil {
			return err
		}
		if cmd.Flags().Changed("predicted") {
			if request.Predicted, err = parsePrediction(*predicted); err != nil {
				return err
			}
		}
		if cmd.Flags().Changed("model") {
			if request.Model, err = c.loadScenario(*model, *sets); err != nil {
				return err
			}
		}
		if err := checkPage(*page, request.Model, sources); err != nil {
			return err
		}
		request.Options.Trace = *page != ""
		judged, err := validateSources(cmd, request, logs, sources, *sets)
		if errors.Is(err, validate.ErrCannotPair) {
			return usageError("%w", err)
		} else if err != nil {
			return err
		}
		verdict := c.printResult(judged.Result)
		return cmp.Or(writeIfNamed(*page, func(w io.Writer) error { return report.WriteHTML(w, judged) }), verdict)
	}
	return cmd
}

// checkPage refuses a page that would overwrite what is judged.
func checkPage(path string, model *scenarios.Scenario, sources []string) error {
	page, err := os.Stat(path)
	for _, source := range sources {
		if other, _ := os.Stat(source); err == nil && (os.SameFile(page, other) || filepath.Base(path) == store.FileName) {
			return usageError("%s is an input, and would be overwritten", path)
		}
	}
	return checkOutputs(model, path)
}

func validateSources(cmd *cobra.Command, request judge.Request, logs *logFlags, sources, sets []string) (*report.Run, error) {
	switch runs, err := logs.areRuns(sources); {
	case err != nil:
		return nil, err
	case runs:
		return validateRuns(cmd.Context(), request, sources, sets)
	case request.Model == nil && len(sets) > 0:
		return nil, usageError("--set needs --model, since a log has no scenario of its own")
	}
	if request.Model != nil { // --name chooses among services, and leaves the fault timeline
		logs.Kept = map[string]bool{}
		for _, component := range request.Model.Components {
			logs.Kept[component.Name] = true
		}
	}
	log, err := logs.read(cmd, sources)
	if err != nil {
		return nil, err
	}
	result, err := judge.Log(cmd.Context(), request, log)
	if err != nil {
		return nil, err
	}
	return results.OfLog(sources, log, request.Model, result), nil
}

func validateRuns(ctx context.Context, request judge.Request, folders, sets []string) (*report.Run, error) {
	runs := make([]*judge.Run, len(folders))
	for i, folder := range folders {
		var err error
		if runs[i], err = judge.Load(folder); err != nil {
			return nil, err
		}
	}
	if request.Model == nil && len(sets) > 0 {
		var err error
		if request.Model, err = runs[0].With(sets); err != nil {
			return nil, err
		}
	}
	result, err := judge.Runs(ctx, request, runs...)
	if err != nil || !request.Options.Trace {
		return &report.Run{Result: result}, err
	}
	return results.OfRuns(ctx, runs, request.Model, result)
}
