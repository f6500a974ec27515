package phasetype

import (
	"testing"

	"github.com/nines/nines/internal/testutil/verify"
)

func TestMatchKeepsBothMoments(t *testing.T) {
	for sd, name := range map[float64]string{6: "exponential", 2: "erlang", 5.99: "hypoexponential", 2.5: "hypoexponential", 0.7: "hypoexponential", 15: "hyperexponential"} {
		match, err := Match(6, sd)
		if err != nil || match.Name != name {
			t.Fatalf("sd %g: got %+v, %v", sd, match, err)
		}
		var mean, variance float64
		for _, stage := range match.Stages {
			mean += float64(stage.Phases) * stage.PhaseMean
			variance += float64(stage.Phases) * stage.PhaseMean * stage.PhaseMean
		}
		verify.Near(t, "mean", match.Enter*mean, 6, 1e-12)
		verify.Near(t, "second moment", match.Enter*(variance+mean*mean), 36+sd*sd, 1e-12)
	}
	if _, err := Match(1, 1e-9); err == nil {
		t.Error("a time with almost no spread is matched")
	}
}
