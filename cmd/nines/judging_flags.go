package main

import (
	"errors"
	"math/big"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nines/nines/validate"
)

// addJudgingFlags gives a command the flags that say how to judge. The function
// that it returns leaves zero what no flag gave, for the scenario to fill in.
func addJudgingFlags(cmd *cobra.Command) func() (validate.Options, error) {
	var options validate.Options
	flags := cmd.Flags()
	method := flags.String("method", string(validate.Auto), "the interval's `method`: auto, paired, ratio or f")
	flags.Var((*share)(&options.Confidence), "confidence", "the interval's `level` (default: the scenario's, or 0.95)")
	flags.Var((*share)(&options.Tolerance), "tolerance", "the `share` by which downtime may stray from the prediction (default: the scenario's, or 0.25)")
	flags.Var((*share)(&options.RareDefect), "rare-defect", "confirm only once a defect that strikes this `share` of fail-overs, such as 0.05, is excluded")
	addProductionFlags(cmd, &options.Judge, &options.Objective)
	offerValues(cmd, "method", "auto", "paired", "ratio", "f")
	return func() (validate.Options, error) {
		for name, value := range map[string]float64{"confidence": options.Confidence, "tolerance": options.Tolerance} {
			if value == 0 && flags.Changed(name) {
				return options, usageError("--%s must be above 0", name)
			}
		}
		options.Method = validate.Method(strings.ToLower(*method))
		if err := options.Check(); err != nil {
			return options, usageError("%w", err)
		}
		return options, nil
	}
}

// addProductionFlags gives a command the flags that say what the verdict is about.
func addProductionFlags(cmd *cobra.Command, judge *string, target *float64) {
	cmd.Flags().StringVar(judge, "judge", "", "`what` the verdict is about: production (the default), or the accelerated run alone")
	cmd.Flags().Var(objective{(*share)(target)}, "objective", "say whether each service meets this `availability` in production, such as 99.99%")
	offerValues(cmd, "judge", "production", "run")
}

// objective is a flag for an availability to meet.
type objective struct{ *share }

func (o objective) Set(text string) error {
	if err := o.share.Set(text); err != nil || !(*o.share > 0 && *o.share < 1) {
		return errors.New("give an availability between 0 and 1, such as 0.9999, or a percentage, such as 99.99%")
	}
	return nil
}

// parsePrediction reads an availability exactly, so that its complement keeps
// all its digits.
func parsePrediction(text string) (*validate.Prediction, error) {
	digits, isPercent := strings.CutSuffix(strings.TrimSpace(text), "%")
	up, _, err := big.ParseFloat(strings.TrimSpace(digits), 10, 256, big.ToNearestEven)
	if err == nil && isPercent {
		up.Quo(up, big.NewFloat(100))
	}
	one := big.NewFloat(1)
	if err != nil || up.Sign() < 0 || up.Cmp(one) > 0 {
		return nil, usageError("--predicted %s: give an availability from 0 to 1, such as 0.999, or a percentage, such as 99.9%%", text)
	}
	var prediction validate.Prediction
	prediction.Availability, _ = up.Float64()
	prediction.Unavailability, _ = up.Sub(one, up).Float64()
	return &prediction, nil
}
