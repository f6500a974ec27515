// Package phasetype approximates a time by exponential phases.
package phasetype

import (
	"fmt"
	"math"
)

// maxPhases bounds a match: a time with almost no spread would otherwise need
// an absurd number of phases.
const maxPhases = 1_000_000

// Stage is Phases exponential delays in a row, each with the mean PhaseMean.
type Stage struct {
	Phases    int
	PhaseMean float64
}

// Time is a time made of exponential delays. With probability Enter it is
// the sum of its Stages, and otherwise it is zero.
type Time struct {
	// Name is "exponential", "erlang", "hypoexponential" or "hyperexponential".
	Name   string
	Enter  float64
	Stages []Stage
}

// Match returns the phase-type time with the given mean and standard
// deviation, by the moment matching of Desrochers and Al-Jaar as given in
// Silva 2016, section 3.4.2.4. It has about (mean/sd)² phases.
func Match(mean, sd float64) (Time, error) {
	if !(mean > 0 && sd > 0) || math.IsInf(mean, 1) || math.IsInf(sd, 1) {
		return Time{}, fmt.Errorf("phases can match only a positive, finite mean and standard deviation, not %g and %g", mean, sd)
	}
	ratio := mean / sd * mean / sd
	if ratio > maxPhases {
		return Time{}, fmt.Errorf("a mean of %g with a standard deviation of %g needs more than %d phases", mean, sd, maxPhases)
	}
	switch whole := math.Round(ratio); {
	case math.Abs(ratio-whole) <= 1e-12*whole:
		name := "erlang"
		if whole == 1 {
			name = "exponential"
		}
		return Time{Name: name, Enter: 1, Stages: []Stage{{int(whole), mean / whole}}}, nil
	case ratio < 1:
		enter := 2 * ratio / (ratio + 1)
		return Time{Name: "hyperexponential", Enter: enter, Stages: []Stage{{1, mean / enter}}}, nil
	}
	// Of the source's two roots, this one is positive for every ratio.
	phases := math.Floor(ratio)
	first := (mean + sd*math.Sqrt(phases*(phases+1-ratio))) / (phases + 1)
	stages := []Stage{{1, first}, {int(phases), (mean - first) / phases}}
	return Time{Name: "hypoexponential", Enter: 1, Stages: stages}, nil
}
