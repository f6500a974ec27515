package judge

import (
	"fmt"

	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/report/words"
)

// distortions warns of probe intervals and accelerations that would make a run
// say little of the real system.
func (s *solution) distortions() (warnings []string) {
	const mostlyDown = 0.5
	for _, claim := range s.model.Claims {
		if claim.Predicted == nil {
			continue
		}
		switch down := claim.Predicted.Unavailability; {
		case down == 0:
			warnings = append(warnings, fmt.Sprintf("the injected components cannot bring %s down, so a run can refute its model but not confirm it", claim.Service))
		case down > mostlyDown:
			warnings = append(warnings, fmt.Sprintf("%s would be down for %.0f%% of the run, which hides its fail-overs: `nines plan` proposes an acceleration", claim.Service, 100*down))
		}
		for _, warning := range words.Warnings(note.OfResolution(claim.MeanOutage(), claim.Resolution)) {
			warnings = append(warnings, claim.Service+": "+warning)
		}
	}
	var fixed []string
	for _, c := range s.model.Components {
		if c.Drawn.TTF != nil && !c.SelfRepair && c.Drawn.TTF.Variance() == 0 && c.Drawn.TTR.Variance() == 0 {
			fixed = append(fixed, c.Name)
		}
	}
	if len(fixed) > 1 {
		warnings = append(warnings, fmt.Sprintf("the up and down times of %s are all fixed, so their faults can stay in step, while the model takes them as independent", shortList(fixed)))
	}
	return warnings
}
